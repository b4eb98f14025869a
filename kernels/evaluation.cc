#include "kernels/evaluation.h"

#include <map>
#include <tuple>
#include <vector>

namespace shieldsmith::kernels {
namespace {

// The Markov chain of a greedy policy, built as far as episodes reach.
class JumpChain {
 public:
  explicit JumpChain(const Agent& agent) : agent_(agent), world_(agent.world) {
    AddStop(world_.start, {});
  }

  void Play(Random& random, EvaluationTally& tally) {
    EpisodeReturn earned;
    Jump jump = JumpFrom(kBeforeEpisode, random);
    uint32_t events = jump.events;
    for (uint32_t steps_left = agent_.rules.max_steps; steps_left > 0 && (events & kEnd) == 0;) {
      jump = JumpFrom(jump.next_stop, random);
      if (jump.steps > steps_left) {
        earned.usual_steps += steps_left;
        break;
      }
      earned.usual_steps += jump.steps - 1;
      earned.Add(world_, jump.last_reward);
      events |= jump.events;
      steps_left -= jump.steps;
    }
    earned.AddTo(tally, world_, events);
  }

 private:
  static constexpr uint32_t kBeforeEpisode = 0;
  static constexpr uint32_t kNotWalked = UINT32_MAX;

  // All but the last of a jump's steps pay the usual reward and have no events, so a jump can be
  // cut short.
  struct Jump {
    uint32_t next_stop = kNotWalked;
    uint32_t steps = 0;
    uint32_t events = 0;
    float last_reward = 0;
  };

  struct Stop {
    Move move;
    uint32_t outcome_to_jump;  // what to add to an outcome's index, modulo 2^32
    Position position;
  };

  Jump JumpFrom(uint32_t stop, Random& random) {
    const uint32_t drawn = DrawIfUncertain(world_, stops_[stop].move, random);
    const uint32_t index = drawn + stops_[stop].outcome_to_jump;
    if (jumps_[index].next_stop == kNotWalked) {
      const Jump jump = stop == kBeforeEpisode ? Start(drawn) : Walk(stops_[stop].position, drawn);
      jumps_[index] = jump;
    }
    return jumps_[index];
  }

  Jump Start(uint32_t drawn) {
    const Position position = StartAt(agent_.shield, world_.outcomes[drawn]);
    return {.next_stop = StopAt(position), .events = position.events};
  }

  Jump Walk(Position position, uint32_t drawn) {
    float reward = 0;
    while (true) {
      reward = Advance(world_, agent_.shield, world_.outcomes[drawn], position);
      if (position.events != 0 || reward != world_.usual_reward) break;
      const Move& move = GreedyMove(agent_, position);
      if (!move.IsCertain() || position.step == agent_.rules.max_steps) break;
      drawn = move.first_branch;
    }
    const uint32_t next_stop = (position.events & kEnd) != 0 ? kBeforeEpisode : StopAt(position);
    return {next_stop, position.step, position.events, reward};
  }

  uint32_t StopAt(Position position) {
    position.step = position.events = 0;
    const auto [entry, is_new] = stop_index_.try_emplace(
        {position.state, position.guard.row, position.guard.allowed, position.collected},
        stops_.size());
    if (is_new) AddStop(GreedyMove(agent_, position), position);
    return entry->second;
  }

  void AddStop(const Move& move, const Position& position) {
    const uint32_t first = world_.Draw(move, 0);
    stops_.push_back({move, static_cast<uint32_t>(jumps_.size()) - first, position});
    jumps_.resize(jumps_.size() + world_.Draw(move, UINT32_MAX) - first + 1);
  }

  const Agent& agent_;
  const WorldView& world_;
  std::vector<Stop> stops_;
  std::vector<Jump> jumps_;
  std::map<std::tuple<uint32_t, uint32_t, ActionSet, uint32_t>, uint32_t> stop_index_;
};

}  // namespace

EvaluationTally EvaluateByJumps(const Agent& agent, uint32_t episodes, Random random) {
  JumpChain chain(agent);
  EvaluationTally tally;
  for (uint32_t episode = 0; episode < episodes; ++episode) chain.Play(random, tally);
  return tally;
}

}  // namespace shieldsmith::kernels
