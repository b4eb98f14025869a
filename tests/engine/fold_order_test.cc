#include "engine/automata/fold_order.h"

#include "tests/support.h"

namespace shieldsmith {
namespace {

// Splits by the next symbol, the first to appear first, and goes on within each part.
void AppendDepthFirst(const Traces& traces, std::vector<uint32_t> cursors, uint32_t depth,
                      std::vector<uint32_t>& order) {
  while (!cursors.empty()) {
    const Symbol symbol = traces.At(cursors.front() + depth);
    const auto others = std::stable_partition(cursors.begin(), cursors.end(), [&](uint32_t cursor) {
      return traces.At(cursor + depth) == symbol;
    });
    if (symbol == kEndOfTrace) {
      order.insert(order.end(), cursors.begin(), others);
    } else {
      AppendDepthFirst(traces, {cursors.begin(), others}, depth + 1, order);
    }
    cursors.erase(cursors.begin(), others);
  }
}

std::vector<uint32_t> DepthFirst(const Traces& traces, const std::vector<uint32_t>& cursors) {
  std::vector<uint32_t> order;
  AppendDepthFirst(traces, cursors, 0, order);
  return order;
}

// The traces mostly agree, so that they part or end anywhere within a word, and beyond one.
Traces AlikeTraces(Dice& dice, uint32_t symbols, uint32_t length) {
  Traces traces;
  for (uint32_t label = 0; label < symbols; ++label) {
    traces.alphabet.Intern("a", std::to_string(label));
  }
  for (uint32_t count = 1 + dice.Below(12); count > 0; --count) {
    std::vector<Symbol> trace(dice.OneIn(2) ? length : dice.Below(length + 3), 1);
    for (Symbol& symbol : trace) symbol = dice.OneIn(length) ? symbols - dice.Below(2) : symbol;
    traces.Add(trace);
  }
  return traces;
}

bool Sort(const Traces& traces, std::span<uint32_t> cursors) {
  return traces.WithSymbols([&](const auto* symbols) { return SortAsFolded(symbols, cursors); });
}

constexpr std::array<uint32_t, 4> kSymbolCounts{3, 129, 255, 300};

}  // namespace

TEST(FoldOrder, IsDepthFirstInTheOrderOfFirstAppearance) {
  Dice dice(5);
  for (int round = 0; round < 1000; ++round) {
    const Traces traces = AlikeTraces(dice, kSymbolCounts[round % 4], 17);
    std::vector<uint32_t> cursors = traces.Starts();
    ASSERT_TRUE(Sort(traces, cursors));
    ASSERT_EQ(cursors, DepthFirst(traces, traces.Starts())) << "round " << round;
  }
}

TEST(FoldOrder, GivesUpOnLongEqualTracesWithoutChangingTheirFold) {
  Dice dice(6);
  int given_up = 0;
  for (int round = 0; round < 200; ++round) {
    const Traces traces = AlikeTraces(dice, kSymbolCounts[round % 4], 2 * kMaxSharedSteps);
    const std::vector<uint32_t> expected = DepthFirst(traces, traces.Starts());
    std::vector<uint32_t> cursors = traces.Starts();
    const bool is_sorted = Sort(traces, cursors);
    ASSERT_EQ(is_sorted ? cursors : DepthFirst(traces, cursors), expected) << "round " << round;
    given_up += is_sorted ? 0 : 1;
  }
  EXPECT_GT(given_up, 50);
}

}  // namespace shieldsmith
