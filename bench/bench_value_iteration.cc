// Value iteration on one thread over 720 learned models: those of the 24 built-in worlds with 30
// seeds. The vector times include regrouping each model.
#include "bench/workloads.h"
#include "engine/base/threads.h"
#include "engine/sweep/batch.h"

namespace shieldsmith::bench {
namespace {

std::vector<kernels::SafetyProblem> LearnedProblems(const std::string& arm) {
  // One iteration with all the episodes gives models of full size in a fraction of the time.
  const Study study(BuildExperiment({.arms = {arm}, .iterations = 1, .episodes = 30'000}));
  const size_t seeds = study.Setup().seeds.size();
  std::vector<kernels::SafetyProblem> problems(study.Setup().RunCount());
  ForEachInParallel(study.Setup().worlds.size(), [&](size_t world) {
    Batch batch(study, AllSeeds(study, world), {});
    Train(batch, 1);
    for (size_t i = 0; i < seeds; ++i) {
      problems[world * seeds + i] = batch.RunAt(i)
                                        .GetMethod()
                                        .GetEstimator()
                                        ->Pose(Completion::kSelfLoop, true)
                                        .product.problem;
    }
  });
  return problems;
}

void Solve(benchmark::State& state, const kernels::Backend& backend, int64_t target) {
  static const std::vector<kernels::SafetyProblem> kProblems = LearnedProblems("shielded");
  std::vector<const kernels::SafetyProblem*> problems;
  problems.reserve(kProblems.size());
  for (const kernels::SafetyProblem& problem : kProblems) problems.push_back(&problem);
  const ForcedTarget forced(state, target);
  while (state.KeepRunning()) benchmark::DoNotOptimize(backend.solve(problems, state.range(0)));
  state.counters["models"] = static_cast<double>(problems.size());
}

const bool kSolvingRegistered = [] {
  const auto add = [](const char* name, auto... arguments) {
    auto* benchmark = benchmark::RegisterBenchmark(name, Solve, arguments...);
    for (const int horizon : {1, 8, 32, 100}) {
      benchmark->Arg(horizon)->Unit(benchmark::kMillisecond);
    }
  };
  add("values/scalar", kernels::ScalarBackend(), 0);
  add("values/avx2", kernels::SimdBackend(), HWY_AVX2);
  add("values/avx512", kernels::SimdBackend(), HWY_AVX3);
  return true;
}();

}  // namespace
}  // namespace shieldsmith::bench
