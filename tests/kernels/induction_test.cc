#include "kernels/induction.h"

#include "tests/support.h"

namespace shieldsmith::kernels {
namespace {

// Its numbers are coarse, so that choices tie.
RewardProblem RandomRewardProblem(Dice& dice, uint32_t states) {
  RewardProblem problem;
  for (uint32_t state = 0; state < states; ++state) {
    for (uint32_t choices = dice.Below(dice.OneIn(9) ? 65 : 5); choices > 0; --choices) {
      ReturnAndRisk gain{0.5 * dice.Below(5) - 1, 0};
      for (uint32_t edges = dice.Below(4); edges > 0; --edges) {
        const double chance = 1.0 / (3 + dice.Below(2));
        const bool violates = dice.OneIn(8);
        problem.AddEdge(dice.Below(states), chance, violates ? 0 : chance);
        gain.risk += violates ? chance : 0;
      }
      problem.EndChoice(gain);
    }
    problem.graph.EndState();
  }
  return problem;
}

}  // namespace

TEST(Induction, SimdEqualsScalarOnEveryTarget) {
  ForEachTarget([] {
    for (uint64_t seed = 0; seed < 60; ++seed) {
      Dice dice(seed);
      const RewardProblem problem =
          RandomRewardProblem(dice, seed == 0 ? 2 << 13 : 1 + dice.Below(20));
      const double tolerance = dice.OneIn(2) ? 0 : 0.01;
      const InductionQuery query{{{{1, 0}, {0, 1}, {1, 0.1 * dice.Below(99)}, {2, 3}}},
                                 seed == 0 ? 3 : 1 + dice.Below(60),
                                 dice.OneIn(2),
                                 {tolerance, tolerance}};
      EXPECT_TRUE(InduceSimd(problem, query) == InduceScalar(problem, query)) << seed;
    }
  });
}

TEST(Induction, CountsAnEpisodeWithSeveralViolationsOnce) {
  RewardProblem problem;
  problem.AddEdge(0, 1, 1);
  problem.EndChoice({1, 0});
  problem.AddEdge(0, 1, 0.5);
  problem.EndChoice({2, 0.5});
  problem.graph.EndState();
  const OptimalPlans plans =
      InduceScalar(problem, {{{{1, 0}, {0, 1}, {1, 2.5}, {1, 1.5}}}, 3, true});
  EXPECT_EQ(plans.values[0][0], (ReturnAndRisk{6, 0.875}));
  EXPECT_EQ(plans.values[0][1], (ReturnAndRisk{3, 0}));
  EXPECT_EQ(plans.choices.back(), (OptimalPlans::Choices{1, 0, 0, 1}));
}

}  // namespace shieldsmith::kernels
