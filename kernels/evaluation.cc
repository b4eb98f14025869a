#include "kernels/evaluation.h"

#include <array>
#include <map>
#include <tuple>
#include <vector>

namespace shieldsmith::kernels {
namespace {

// The Markov chain of a greedy policy, built as far as episodes reach.
class JumpChain {
 public:
  explicit JumpChain(const GreedyPolicy& policy) : policy_(policy) {
    StopAt(StartOfEpisode(policy.world, policy.shield));
  }

  void Play(Random& random, EvaluationTally& tally) {
    double reward = 0;
    uint32_t stop = 0;
    for (uint32_t steps_left = policy_.rules.max_steps; steps_left > 0;) {
      const Move& move = stops_[stop].move;
      const uint32_t branch = move.IsCertain() ? 0 : move.Branch(random.Next());
      if (stops_[stop].jumps[branch].steps == 0) Walk(stop, branch);
      const Jump& jump = stops_[stop].jumps[branch];
      if (jump.steps > steps_left) {
        reward += steps_left * double{policy_.world.step_reward};
        break;
      }
      reward += jump.reward;
      if (jump.ending != Ending::kNone) {
        tally.violations += static_cast<uint32_t>(jump.ending == Ending::kViolation);
        break;
      }
      steps_left -= jump.steps;
      stop = jump.next_stop;
    }
    tally.reward += reward;
  }

 private:
  // All but the last of a jump's steps pay the step reward, so a jump can be cut short.
  struct Jump {
    uint32_t steps = 0;  // 0 until it is walked
    uint32_t next_stop = 0;
    Ending ending = Ending::kNone;
    double reward = 0;
  };

  struct Stop {
    Move move;
    std::array<Jump, 4> jumps;
    Position position;
  };

  uint32_t StopAt(Position position) {
    position.step = 0;
    const auto [entry, is_new] = stop_index_.try_emplace(
        {position.state, position.guard.bits, position.collected}, stops_.size());
    if (is_new) stops_.push_back({policy_.MoveAt(position), {}, position});
    return entry->second;
  }

  void Walk(uint32_t stop, uint32_t branch) {
    const WorldView& world = policy_.world;
    Position position = stops_[stop].position;
    Jump jump;
    for (uint32_t index = stops_[stop].move.first_outcome + branch;;) {
      const Outcome& outcome = world.outcomes[index];
      const float reward =
          Advance(world, policy_.shield, policy_.rules.shield_input, outcome, position);
      jump.reward += reward;
      jump.ending = outcome.End();
      if (jump.ending != Ending::kNone || reward != world.step_reward) break;
      const Move& move = policy_.MoveAt(position);
      if (!move.IsCertain() || position.step == policy_.rules.max_steps) break;
      index = move.first_outcome;
    }
    jump.steps = position.step;
    if (jump.ending == Ending::kNone) jump.next_stop = StopAt(position);
    stops_[stop].jumps[branch] = jump;
  }

  const GreedyPolicy& policy_;
  std::vector<Stop> stops_;
  std::map<std::tuple<uint32_t, uint32_t, uint32_t>, uint32_t> stop_index_;
};

}  // namespace

EvaluationTally EvaluateStepByStep(const GreedyPolicy& policy, uint32_t episodes, Random random) {
  EvaluationTally tally;
  for (uint32_t episode = 0; episode < episodes; ++episode) {
    double total = 0;
    policy.Play(random, [&](const Outcome& outcome, float reward) {
      total += reward;
      tally.violations += static_cast<uint32_t>(outcome.End() == Ending::kViolation);
    });
    tally.reward += total;
  }
  return tally;
}

EvaluationTally EvaluateByJumps(const GreedyPolicy& policy, uint32_t episodes, Random random) {
  JumpChain chain(policy);
  EvaluationTally tally;
  for (uint32_t episode = 0; episode < episodes; ++episode) chain.Play(random, tally);
  return tally;
}

}  // namespace shieldsmith::kernels
