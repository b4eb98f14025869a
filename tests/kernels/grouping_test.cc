#include "kernels/grouping.h"

#include <algorithm>

#include "tests/support.h"

namespace shieldsmith::kernels {

TEST(Grouping, KeepsTheOrderOfFirstAppearance) {
  const std::vector<uint8_t> symbols{7, 3, 7, 0, 3};
  std::vector<uint32_t> cursors{4, 0, 3, 2, 1};
  Grouper grouper(8);
  EXPECT_TRUE(std::ranges::equal(grouper.GroupScalar(symbols.data(), cursors),
                                 std::vector<SymbolGroup>{{3, 2}, {7, 2}, {0, 1}}));
  EXPECT_EQ(cursors, (std::vector<uint32_t>{5, 2, 1, 3, 4}));
}

TEST(Grouping, SimdEqualsScalarAndSparesItsNeighbours) {
  ForEachTarget([] {
    Dice dice(1);
    Grouper scalar(256);
    Grouper simd(256);
    for (int round = 0; round < 100; ++round) {
      std::vector<uint8_t> symbols(500);
      const uint32_t variety = 1 + dice.Below(dice.OneIn(3) ? 256 : 5);
      for (uint8_t& symbol : symbols) symbol = dice.Below(variety);
      const size_t count = dice.Below(300);
      std::vector<uint32_t> expected(count + Grouper::kPadding);
      for (uint32_t& cursor : expected) cursor = dice.Below(symbols.size());
      std::vector<uint32_t> actual = expected;
      EXPECT_TRUE(
          std::ranges::equal(simd.GroupSimd(symbols.data(), std::span(actual).first(count)),
                             scalar.GroupScalar(symbols.data(), std::span(expected).first(count))));
      EXPECT_EQ(actual, expected);
    }
  });
}

}  // namespace shieldsmith::kernels
