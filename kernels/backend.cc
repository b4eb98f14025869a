#include "kernels/backend.h"

#include <algorithm>

#include "kernels/evaluation.h"
#include "kernels/parallel.h"
#include "kernels/stop.h"
#include "kernels/training.h"
#include "kernels/value_iteration.h"

namespace shieldsmith::kernels {
namespace {

// Runs episodes on the CPU, directly on the caller's transition tables and Q-table.
template <auto Trainer, auto Evaluator>
class HostRunner final : public EpisodeRunner {
 public:
  static std::unique_ptr<EpisodeRunner> Open(const TransitionTables& /*unused*/,
                                             std::span<float> /*unused*/) {
    return std::make_unique<HostRunner>();
  }

  void Train(std::span<QLearner* const> agents) override { Trainer(agents); }

  std::vector<EvaluationTally> Evaluate(std::vector<QLearner> agents, uint32_t episodes) override {
    std::vector<QLearner*> frozen;
    for (QLearner& agent : agents) {
      if (NeedsFrozenRollout(agent)) BeginFrozenRollout(*frozen.emplace_back(&agent), 0);
    }
    PlayFrozen(frozen, episodes);

    std::vector<EvaluationTally> tallies(agents.size());
    ForEachInParallel(agents.size(), [&](size_t i) {
      const QLearner& agent = agents[i];
      tallies[i] =
          NeedsFrozenRollout(agent)
              ? EvaluationTally{agent.tally.reward, agent.tally.violations, agent.tally.steps}
              : Evaluator(agent, episodes, agent.random);
    });
    return tallies;
  }

 private:
  // A training kernel cannot be cancelled, so the stop flag is checked between short pieces.
  static void PlayFrozen(std::span<QLearner* const> agents, uint32_t episodes) {
    constexpr uint32_t kStepsInAPiece = 1 << 20;
    uint32_t longest = 1;
    for (const QLearner* agent : agents) longest = std::max(longest, agent->rules.max_steps);
    while (episodes > 0 && !agents.empty()) {
      ThrowIfStopped();
      const uint32_t piece = std::clamp(kStepsInAPiece / longest, 1U, episodes);
      for (QLearner* agent : agents) agent->episodes_left = piece;
      while (std::ranges::any_of(agents, &QLearner::episodes_left)) Trainer(agents);
      episodes -= piece;
    }
  }
};

}  // namespace

const Backend& ScalarBackend() {
  static constexpr Backend kScalar{HostRunner<TrainScalar, EvaluateStepByStep>::Open, SolveScalar,
                                   SolveRisksScalar, InduceScalar};
  return kScalar;
}

const Backend& SimdBackend() {
  static constexpr Backend kSimd{HostRunner<TrainSimd, EvaluateByJumps>::Open, SolveSimd,
                                 SolveRisksSimd, InduceSimd};
  return kSimd;
}

}  // namespace shieldsmith::kernels
