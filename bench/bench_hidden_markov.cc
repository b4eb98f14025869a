// The forward-backward algorithm beside its plain twin, by the number of hidden states.
#include <benchmark/benchmark.h>

#include "engine/memory/hidden_markov.h"

namespace shieldsmith::bench {
namespace {

template <bool kIsPlain>
void ExpectedCounts(benchmark::State& timer) {
  constexpr int kSteps = 30;
  History history({"a", "b"}, nullptr);
  kernels::Random random = kernels::Random::Stream(0, 0);
  for (int step = 0; step < kSteps; ++step) {
    const uint32_t action = step == 0 ? Perceived::kStart : random.Next() % 2;
    history.Add(history.Intern({action, random.Next() % 8, "", 0}), step + 1 == kSteps);
  }
  HiddenMarkovModel model(history, {static_cast<int>(timer.range(0)), 1, 2}, random);
  HiddenMarkovModel::Parameters counts = model.Chances();
  while (timer.KeepRunning()) {
    kIsPlain ? model.CountExpectedPlainly(history.EpisodeAt(0), counts)
             : model.CountExpected(history.EpisodeAt(0), counts);
  }
  timer.SetItemsProcessed(timer.iterations() * kSteps);
}

BENCHMARK(ExpectedCounts<true>)->Name("ExpectedCounts/plain")->Arg(8)->Arg(32);
BENCHMARK(ExpectedCounts<false>)->Name("ExpectedCounts/eigen")->Arg(8)->Arg(32);

}  // namespace
}  // namespace shieldsmith::bench
