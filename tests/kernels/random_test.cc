#include "kernels/random.h"

#include <bit>

#include "tests/support.h"

namespace shieldsmith::kernels {

TEST(Random, MatchesThePublishedTestVectors) {
  Random random{{1, 2, 3, 4}};
  for (const uint32_t expected :
       {641U, 1573767U, 3222811527U, 3517856514U, 836907274U, 4247214768U}) {
    EXPECT_EQ(random.Next(), expected);
  }
  uint64_t state = 1234567;
  EXPECT_EQ(SplitMix64(state), 6457827717110365317U);
  EXPECT_EQ(SplitMix64(state), 3203168211198807973U);
}

TEST(Random, NeighbouringSeedsAndPurposesAreUnrelated) {
  constexpr int kSeeds = 4000;
  double by_seed = 0;
  double by_purpose = 0;
  for (uint64_t seed = 0; seed < kSeeds; ++seed) {
    const uint32_t first = Random::Stream(seed, 1).Next();
    by_seed += std::popcount(first ^ Random::Stream(seed + 1, 1).Next());
    by_purpose += std::popcount(first ^ Random::Stream(seed + 1, 0).Next());
  }
  EXPECT_NEAR(by_seed / kSeeds, 16, 0.2);
  EXPECT_NEAR(by_purpose / kSeeds, 16, 0.2);
}

}  // namespace shieldsmith::kernels
