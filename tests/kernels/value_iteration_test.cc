#include "kernels/value_iteration.h"

#include "kernels/backend.h"
#include "tests/support.h"

namespace shieldsmith::kernels {
namespace {

void ExpectSolvesLikeScalar(const Backend& backend) {
  Dice dice(2);
  std::vector<SafetyProblem> problems(40);
  std::vector<const SafetyProblem*> batch;
  batch.reserve(problems.size());
  for (SafetyProblem& problem : problems) {
    batch.push_back(&(problem = RandomProblem(dice, 1 + dice.Below(50))));
  }
  for (const uint32_t horizon : {1, 2, 3, 8, 9, 60}) {
    EXPECT_TRUE(backend.solve(batch, horizon) == SolveScalar(batch, horizon)) << horizon;
  }
}

}  // namespace

TEST(ValueIteration, SimdEqualsScalarOnEveryTarget) {
  ForEachTarget([] { ExpectSolvesLikeScalar(SimdBackend()); });
}

TEST(ValueIteration, ThrustEqualsScalar) {
  if (ThrustBackend() == nullptr) GTEST_SKIP() << "this build has no usable Thrust back end";
  ExpectSolvesLikeScalar(*ThrustBackend());
}

TEST(ValueIteration, DangerShowsExactlyWhenTheHorizonReachesIt) {
  SafetyProblem chain;  // state i leads to i + 1, and state 9 violates
  for (uint32_t state = 0; state < 10; ++state) {
    chain.graph.AddEdge(std::min(state + 1, 9U), 1);
    chain.graph.EndChoice();
    chain.graph.EndState();
    chain.violating.push_back(state == 9 ? 1 : 0);
  }
  const std::vector<const SafetyProblem*> batch{&chain};
  for (const auto solve : {SolveScalar, SolveSimd}) {
    EXPECT_EQ(solve(batch, 8)[0][0], 1);
    EXPECT_EQ(solve(batch, 9)[0][0], 0);
  }
}

}  // namespace shieldsmith::kernels
