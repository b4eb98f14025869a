#include "kernels/evaluation.h"

#include <map>
#include <tuple>
#include <utility>
#include <vector>

namespace shieldsmith::kernels {
namespace {

// The Markov chain of a greedy policy, built lazily. A stop is a position where a walk paused, and
// a jump is the deterministic path from one outcome of a stop's move to the next stop.
class JumpChain {
 public:
  explicit JumpChain(const QLearner& agent)
      : agent_(agent), world_(agent.world), jumps_(1), opening_{agent.rules.max_steps} {
    const Fork start = AddStop(world_.start, {});
    jumps_[kNoJump].next = start;
    while (!opening_.IsOver() && ForkOf(opening_).move.IsCertain()) {
      Take(ForkOf(opening_).move.first_branch, opening_);
    }
  }

  EvaluationTally Play(uint32_t episodes, Random random) {
    EvaluationTally tally;
    // Without a stochastic move all episodes are alike. A product would round unlike their sum.
    if (opening_.IsOver()) {
      for (; episodes > 0; --episodes) opening_.earned.AddTo(tally, world_, opening_.events);
    }
    const StopFlag& stop = CurrentStopFlag();
    for (; episodes > 0; --episodes) {
      ThrowIfStopped(stop);
      Episode episode = opening_;
      while (!episode.IsOver()) {
        Take(DrawIfUncertain(world_, ForkOf(episode).move, random), episode);
      }
      episode.earned.AddTo(tally, world_, episode.events);
    }
    return tally;
  }

 private:
  static constexpr uint32_t kBeforeEpisode = 0;
  static constexpr uint32_t kNoJump = 0;  // a dummy jump to the start distribution
  static constexpr uint32_t kNotWalked = UINT32_MAX;

  // The greedy move at a stop. Each of the move's outcomes has a jump.
  struct Fork {
    Move move;
    uint32_t outcome_to_jump = 0;  // added to an outcome's index, gives its jump (mod 2^32)
    uint32_t stop = kBeforeEpisode;
  };

  // Only a jump's last step may have an event or an unusual reward, so the time limit can cut a
  // jump short without walking it.
  struct Jump {
    Fork next;
    uint32_t steps = kNotWalked;
    uint32_t events = 0;
    EpisodeReturn earned;
  };

  struct Stop {
    Fork fork;
    Position position;
  };

  struct Episode {
    uint32_t steps_left;
    uint32_t last_jump = kNoJump;
    uint32_t events = 0;
    EpisodeReturn earned{};

    bool IsOver() const { return steps_left == 0 || (events & kEnd) != 0; }
  };

  const Fork& ForkOf(const Episode& episode) const { return jumps_[episode.last_jump].next; }

  void Take(uint32_t drawn, Episode& episode) {
    const Fork& fork = ForkOf(episode);
    episode.last_jump = drawn + fork.outcome_to_jump;
    if (jumps_[episode.last_jump].steps == kNotWalked) [[unlikely]] {
      Explore(fork.stop, drawn);
    }
    const Jump& jump = jumps_[episode.last_jump];
    if (jump.steps > episode.steps_left) {
      episode.earned.usual_steps += std::exchange(episode.steps_left, 0);
      return;
    }
    episode.steps_left -= jump.steps;
    episode.events |= jump.events;
    episode.earned.usual_steps += jump.earned.usual_steps;
    episode.earned.other_rewards += jump.earned.other_rewards;
  }

  [[gnu::noinline]] void Explore(uint32_t stop, uint32_t drawn) {
    const Jump jump = stop == kBeforeEpisode ? Start(drawn) : Walk(stops_[stop].position, drawn);
    jumps_[drawn + stops_[stop].fork.outcome_to_jump] = jump;
  }

  Jump Start(uint32_t drawn) {
    const Position position = StartAt(agent_.shield, world_.outcomes[drawn]);
    return {ForkAt(position), 0, position.events, {}};
  }

  Jump Walk(Position position, uint32_t drawn) {
    EpisodeReturn earned;
    while (true) {
      const float reward = Advance(world_, agent_.shield, world_.outcomes[drawn], position);
      earned.Add(world_, reward);
      if (position.events != 0 || reward != world_.usual_reward) break;
      const Move& move = GreedyMove(agent_, position);
      if (!move.IsCertain() || position.step == agent_.rules.max_steps) break;
      drawn = move.first_branch;
    }
    const Fork next = (position.events & kEnd) != 0 ? Fork() : ForkAt(position);
    return {next, position.step, position.events, earned};
  }

  Fork ForkAt(Position position) {
    position.step = position.events = 0;
    const auto [entry, is_new] =
        stop_index_.try_emplace({position.state, position.shield_state.row,
                                 position.shield_state.permit, position.collected},
                                stops_.size());
    return is_new ? AddStop(GreedyMove(agent_, position), position) : stops_[entry->second].fork;
  }

  Fork AddStop(const Move& move, const Position& position) {
    const uint32_t first = world_.Draw(move, 0);
    const Fork fork{move, static_cast<uint32_t>(jumps_.size()) - first,
                    static_cast<uint32_t>(stops_.size())};
    stops_.push_back({fork, position});
    jumps_.resize(jumps_.size() + world_.Draw(move, UINT32_MAX) - first + 1);
    return fork;
  }

  const QLearner& agent_;
  const WorldView& world_;
  std::vector<Stop> stops_;
  std::vector<Jump> jumps_;
  std::map<std::tuple<uint32_t, uint32_t, ActionSet, uint32_t>, uint32_t> stop_index_;
  Episode opening_;  // the steps before the first stochastic move, which all episodes share
};

}  // namespace

EvaluationTally EvaluateByJumps(const QLearner& agent, uint32_t episodes, Random random) {
  return JumpChain(agent).Play(episodes, random);
}

}  // namespace shieldsmith::kernels
