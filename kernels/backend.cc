#include "kernels/backend.h"

#include <algorithm>

#include "kernels/evaluation.h"
#include "kernels/parallel.h"
#include "kernels/training.h"
#include "kernels/value_iteration.h"

namespace shieldsmith::kernels {
namespace {

// Works on the caller's tables.
template <auto Trainer, auto Evaluator>
class HostArena final : public Arena {
 public:
  static std::unique_ptr<Arena> Open(const Atlas& /*unused*/, std::span<float> /*unused*/) {
    return std::make_unique<HostArena>();
  }

  void Train(std::span<QLearner* const> agents) override { Trainer(agents); }

  std::vector<EvaluationTally> Evaluate(std::vector<QLearner> agents, uint32_t episodes) override {
    std::vector<QLearner*> rehearsing;
    for (QLearner& agent : agents) {
      if (NeedsRehearsal(agent)) BeginRehearsal(*rehearsing.emplace_back(&agent), episodes);
    }
    while (std::ranges::any_of(rehearsing, &QLearner::episodes_left)) Trainer(rehearsing);

    std::vector<EvaluationTally> tallies(agents.size());
    ForEachInParallel(agents.size(), [&](size_t i) {
      const QLearner& agent = agents[i];
      tallies[i] = NeedsRehearsal(agent)
                       ? EvaluationTally{agent.tally.reward, agent.tally.violations}
                       : Evaluator(agent, episodes, agent.random);
    });
    return tallies;
  }
};

}  // namespace

const Backend& ScalarBackend() {
  static constexpr Backend kScalar{HostArena<TrainScalar, EvaluateStepByStep>::Open, SolveScalar,
                                   SolveRisksScalar, InduceScalar};
  return kScalar;
}

const Backend& SimdBackend() {
  static constexpr Backend kSimd{HostArena<TrainSimd, EvaluateByJumps>::Open, SolveSimd,
                                 SolveRisksSimd, InduceSimd};
  return kSimd;
}

}  // namespace shieldsmith::kernels
