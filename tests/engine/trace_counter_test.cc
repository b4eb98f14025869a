#include "engine/automata/trace_counter.h"

#include "engine/automata/learner.h"
#include "tests/support.h"

namespace shieldsmith {
namespace {

void AddRandomTraces(Dice& dice, uint32_t count, uint32_t labels, Traces& traces) {
  for (; count > 0; --count) {
    std::vector<std::string> cells{"l0"};
    for (uint32_t steps = 1 + dice.Below(8); steps > 0; --steps) {
      cells.emplace_back(dice.OneIn(2) ? "a" : "b");
      cells.push_back("l" + std::to_string(dice.OneIn(2) ? steps % labels : dice.Below(labels)));
    }
    traces.AddCells(std::vector<std::string_view>(cells.begin(), cells.end()));
  }
}

TEST(TraceCounter, CountsAsTheFoldDoes) {
  for (uint64_t seed = 0; seed < 20; ++seed) {
    Dice dice(seed);
    Traces traces;
    AddRandomTraces(dice, 500, 3, traces);
    LearnedModel learned = MakeLearner(traces, {.eps = 0.5})->Learn();
    for (CountedEdge& edge : learned.counted.edges) edge.count = 0;
    TraceCounter counter(traces, learned.counted, 0);
    counter.CatchUp();
    EXPECT_TRUE(counter.Model() == learned.model) << seed;
  }
}

TEST(TraceCounter, TheFullTableAgreesWithSingleSteps) {
  for (uint64_t seed = 0; seed < 40; ++seed) {
    Dice dice(seed);
    Traces traces;
    AddRandomTraces(dice, 1 + dice.Below(30), 2, traces);
    const CountedModel learned = MakeLearner(traces, {.eps = 0.5})->Learn().counted;
    const size_t counted = traces.Size();
    AddRandomTraces(dice, dice.Below(600), 2 + dice.Below(9), traces);  // with new labels too

    TraceCounter fast(traces, learned, counted);
    TraceCounter plain = fast;
    fast.CatchUp();
    for (const uint32_t start : std::span(traces.Starts()).subspan(counted)) {
      std::vector<Symbol> trace;
      for (uint32_t at = start; traces.At(at) != kEndOfTrace; ++at) trace.push_back(traces.At(at));
      plain.Add(trace);
    }
    EXPECT_TRUE(fast.Model() == plain.Model()) << seed;
  }
}

TEST(TraceCounter, LeadsANewEdgeToTheFirstStateWithItsLabel) {
  Traces traces;
  traces.AddCells(std::vector<std::string_view>{"x", "go", "y", "go", "x", "go", "z", "go", "x"});
  TraceCounter counter(traces, {{0, 1, 1}, {}}, 0);
  counter.CatchUp();
  const Mdp model = counter.Model();
  EXPECT_EQ(model.state_label, (std::vector<uint32_t>{0, 1, 1, 2}));
  EXPECT_EQ(model.graph.target, (std::vector<uint32_t>{1, 3, 0, 0}));
  EXPECT_EQ(model.graph.probability, (std::vector<double>{0.5, 0.5, 1, 1}));
}

}  // namespace
}  // namespace shieldsmith
