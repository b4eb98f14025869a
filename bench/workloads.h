// Inputs for the benchmarks, taken from real runs.
#pragma once

#include <benchmark/benchmark.h>
#include <hwy/targets.h>

#include <numeric>
#include <string>

#include "engine/sweep/batch.h"
#include "experiments/request.h"

namespace shieldsmith::bench {

inline BatchPlan AllSeeds(const Study& study, size_t world) {
  BatchPlan plan{std::vector<size_t>(study.Setup().seeds.size())};
  std::iota(plan.runs.begin(), plan.runs.end(), study.Setup().IndexOf({world, 0, 0}));
  return plan;
}

inline void Train(Batch& batch, int iterations) {
  for (int iteration = 0; iteration < iterations; ++iteration) {
    batch.Explore();
    batch.Learn();
    batch.Synthesize();
    batch.Evaluate();
  }
}

// Makes Highway dispatch to one instruction set. 0 leaves it the choice.
class ForcedTarget {
 public:
  ForcedTarget(benchmark::State& state, int64_t target) {
    if (target != 0 && (hwy::SupportedTargets() & target) == 0) {
      state.SkipWithError("this processor lacks the instruction set");
    } else {
      hwy::SetSupportedTargetsForTest(target);
    }
  }
  ForcedTarget(const ForcedTarget&) = delete;
  ForcedTarget& operator=(const ForcedTarget&) = delete;
  ~ForcedTarget() { hwy::SetSupportedTargetsForTest(0); }
};

}  // namespace shieldsmith::bench
