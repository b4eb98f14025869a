// IOAlergia on the traces of a gridworld run, and on traces that make it test hundreds of states.
#include "bench/workloads.h"
#include "engine/base/threads.h"
#include "engine/sweep/replay.h"

namespace shieldsmith::bench {
namespace {

const Traces& GridworldTraces() {
  static const Traces kTraces =
      ReplayRun(Study(BuildExperiment({.worlds = {"walls6"}, .arms = {"shielded"}})), {0, 0, 0})
          .traces;
  return kTraces;
}

// The first action picks one of 200 machines, which all show the same two labels. They toss fair
// coins for five steps, and only then does each follow a rule of its own. So every pair of states
// is a candidate for a merge, and tests have to go deep.
const Traces& ManyStateTraces() {
  static const Traces kTraces = [] {
    constexpr uint32_t kMachines = 200;
    Traces traces;
    traces.alphabet.observations.Intern("start");
    kernels::Random random = kernels::Random::Stream(1, 0);
    std::vector<Symbol> trace;
    for (uint32_t i = 0; i < kMachines * 800; ++i) {
      uint64_t history = i % kMachines;
      trace.assign(1, traces.alphabet.Intern("start" + std::to_string(history), "x"));
      for (int step = 0; step < 6; ++step) {
        uint64_t rule = history;
        const uint64_t coin = (step < 5 ? random.Next() : kernels::SplitMix64(rule)) % 2;
        trace.push_back(traces.alphabet.Intern("toss", coin == 0 ? "x" : "y"));
        history = history * 2 + coin;
      }
      traces.Add(trace);
    }
    return traces;
  }();
  return kTraces;
}

void Learn(benchmark::State& state, const Traces& (*source)(), AlergiaOptions options,
           size_t threads, int64_t target) {
  const Traces& traces = source();
  const ForcedTarget forced(state, target);
  WithThreads(threads, [&] {
    while (state.KeepRunning()) {
      const LearnedModel learned = MakeLearner(traces, options)->Learn();
      state.counters["states"] = learned.model.StateCount();
      state.counters["tests"] = static_cast<double>(learned.counts.tests);
    }
  });
  state.SetItemsProcessed(state.iterations() * static_cast<int64_t>(traces.StepCount()));
}

const bool kLearningRegistered = [] {
  const auto add = [](const char* name, auto... arguments) {
    benchmark::RegisterBenchmark(name, Learn, arguments...)
        ->Unit(benchmark::kMillisecond)
        ->UseRealTime();
  };
  constexpr int64_t kBest = 0;
  const AlergiaOptions plain{0.005, AlergiaVariant::kPlain};
  const AlergiaOptions serial{0.005, AlergiaVariant::kFast, false};
  add("gridworld/plain", GridworldTraces, plain, 1, kBest);
  add("gridworld/avx2", GridworldTraces, serial, 1, HWY_AVX2);
  add("gridworld/avx512", GridworldTraces, serial, 1, HWY_AVX3);
  add("gridworld/serial", GridworldTraces, serial, 1, kBest);
  add("gridworld/parallel", GridworldTraces, AlergiaOptions{0.005}, 0, kBest);
  add("many_states/serial", ManyStateTraces, AlergiaOptions{0.05, AlergiaVariant::kFast, false}, 1,
      kBest);
  add("many_states/parallel", ManyStateTraces, AlergiaOptions{0.05}, 0, kBest);
  return true;
}();

}  // namespace
}  // namespace shieldsmith::bench
