#include "engine/automata/fold_order.h"

#include "tests/support.h"

namespace shieldsmith {
namespace {

// Splits by the next symbol, the first to appear first, and goes on within each part.
void AppendDepthFirst(const Traces& traces, std::vector<uint32_t> cursors, uint32_t depth,
                      std::vector<uint32_t>& order) {
  while (!cursors.empty()) {
    const Symbol symbol = traces.At(cursors.front() + depth);
    const auto others = std::ranges::stable_partition(
        cursors, [&](uint32_t cursor) { return traces.At(cursor + depth) == symbol; });
    if (symbol == kEndOfTrace) {
      order.insert(order.end(), cursors.begin(), others.begin());
    } else {
      AppendDepthFirst(traces, {cursors.begin(), others.begin()}, depth + 1, order);
    }
    cursors.erase(cursors.begin(), others.begin());
  }
}

// The traces mostly agree, so that they part or end anywhere within a word, and beyond one.
Traces AlikeTraces(Dice& dice, uint32_t symbols) {
  Traces traces;
  for (uint32_t label = 0; label < symbols; ++label) {
    traces.alphabet.Intern("a", std::to_string(label));
  }
  for (uint32_t count = 1 + dice.Below(12); count > 0; --count) {
    std::vector<Symbol> trace(dice.OneIn(2) ? 17 : dice.Below(20), 1);
    for (Symbol& symbol : trace) symbol = dice.OneIn(12) ? symbols - dice.Below(2) : symbol;
    traces.Add(trace);
  }
  return traces;
}

}  // namespace

TEST(FoldOrder, IsDepthFirstInTheOrderOfFirstAppearance) {
  Dice dice(5);
  for (int round = 0; round < 2000; ++round) {
    const Traces traces = AlikeTraces(dice, std::array{3, 129, 255, 300}[round % 4]);
    std::vector<uint32_t> expected;
    AppendDepthFirst(traces, traces.Starts(), 0, expected);
    std::vector<uint32_t> actual = traces.Starts();
    traces.WithSymbols([&](const auto* symbols) { SortAsFolded(symbols, std::span(actual)); });
    ASSERT_EQ(actual, expected) << "round " << round;
  }
}

}  // namespace shieldsmith
