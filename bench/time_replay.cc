// Prints the seconds a step that a plain replay takes: six traces at once through the automaton
// that was learned from them, counting each edge. No learner that reads all traces again can take
// less.
#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <numeric>

#include "engine/base/stopwatch.h"
#include "shieldsmith.h"

namespace shieldsmith::bench {
namespace {

double SecondsPerReplayedStep(const Traces& traces) {
  constexpr size_t kLanes = 6;
  const Mdp model = LearnMdp(traces, {.eps = 0.005});
  const uint32_t width = traces.alphabet.Size();
  std::vector<uint32_t> next_row(size_t{model.StateCount()} *
                                 width);  // a trace's end leads to row 0
  for (const uint32_t state : model.graph.States()) {
    for (const uint32_t choice : model.graph.Choices(state)) {
      for (const uint32_t edge : model.graph.Edges(choice)) {
        const uint32_t target = model.graph.target[edge];
        next_row[state * width + traces.alphabet.Find(model.choice_action[choice],
                                                      model.state_label[target])] = target * width;
      }
    }
  }
  const size_t length = (traces.StepCount() + traces.Size()) / kLanes;
  std::vector<uint32_t> counts(next_row.size());
  const Stopwatch watch;
  traces.WithSymbols([&](const auto* symbols) {
    std::array<uint32_t, kLanes> rows{};
    for (size_t step = 0; step < length; ++step) {
#pragma GCC unroll 6
      for (size_t lane = 0; lane < kLanes; ++lane) {
        const uint32_t key = rows[lane] + symbols[lane * length + step];
        ++counts[key];
        rows[lane] = next_row[key];
      }
    }
  });
  return watch.Seconds() / std::accumulate(counts.begin(), counts.end(), 0.0);
}

}  // namespace
}  // namespace shieldsmith::bench

int main(int argc, char** argv) try {
  using namespace shieldsmith;  // NOLINT(google-build-using-namespace)
  const Traces traces = ParseTraces(TextFile::Read(argv[argc - 1]), ModelType::kMdp);
  std::array<double, 5> seconds{};
  for (double& one : seconds) one = bench::SecondsPerReplayedStep(traces);
  fmt::print("{}\n", std::ranges::min(seconds));
} catch (const std::exception& error) {
  std::fputs(error.what(), stderr);
  return 1;
}
