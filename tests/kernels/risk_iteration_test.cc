#include "kernels/risk_iteration.h"

#include <algorithm>

#include "tests/support.h"

namespace shieldsmith::kernels {
namespace {

// With few violating states, so that some states stay calm.
SafetyProblem RandomRiskProblem(Dice& dice) {
  SafetyProblem problem = RandomProblem(dice, 1 + dice.Below(40));
  for (uint8_t& violates : problem.violating) violates &= dice.OneIn(2) ? 1 : 0;
  return problem;
}

bool HaveSameCosts(const RiskTable& a, const RiskTable& b, uint32_t steps) {
  for (uint32_t state = 0; state < a.risks.size(); ++state) {
    for (uint32_t to_go = 1; to_go <= steps; ++to_go) {
      const float* costs = a.CostsOf(state, to_go);
      if (!std::equal(costs, costs + a.width, b.CostsOf(state, to_go))) return false;
    }
  }
  return true;
}

}  // namespace

TEST(RiskIteration, SimdEqualsScalarOnEveryTarget) {
  ForEachTarget([] {
    Dice dice(3);
    for (int i = 0; i < 100; ++i) {
      const SafetyProblem problem = RandomRiskProblem(dice);
      const RiskQuery query{1 + dice.Below(30), dice.OneIn(2) ? 8U : 12U, dice.OneIn(2) ? 0.01 : 0};
      const RiskTable plain = SolveRisksScalar(problem, query);
      const RiskTable fast = SolveRisksSimd(problem, query);
      EXPECT_EQ(fast.risks, plain.risks) << i;
      EXPECT_TRUE(HaveSameCosts(fast, plain, query.steps)) << i;
    }
  });
}

TEST(RiskIteration, StoppingEarlyOverstatesTheRiskByTheToleranceAtMost) {
  Dice dice(4);
  uint32_t layers_saved = 0;
  for (int i = 0; i < 100; ++i) {
    const SafetyProblem problem = RandomRiskProblem(dice);
    const RiskTable exact = SolveRisksScalar(problem, {100, 8});
    const RiskTable early = SolveRisksScalar(problem, {100, 8, 0.01});
    layers_saved += exact.layers - early.layers;
    for (const uint32_t state : problem.graph.States()) {
      EXPECT_NEAR(early.risks[state] - exact.risks[state], 0.005, 0.005 + 1e-12);
    }
  }
  EXPECT_GT(layers_saved, 1000);
}

TEST(RiskIteration, TheWorstCaseFillsTheRiskiestEdgesFirst) {
  IntervalProblem problem{{{}, {0, 1, 0}}, {0.1, 0.2, 1}};  // stay, violate or end
  for (const uint32_t target : {0, 1, 2}) {
    problem.least.graph.AddEdge(target, target == 0 ? 0.5 : 0);
  }
  problem.least.graph.EndChoice();
  for (int state = 0; state < 3; ++state) problem.least.graph.EndState();
  EXPECT_DOUBLE_EQ(SolveRobustRisks(problem, {2, 4}).risks[0], 0.2 + 0.6 * 0.2);
}

}  // namespace shieldsmith::kernels
