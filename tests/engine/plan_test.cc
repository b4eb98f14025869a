#include <cmath>

#include "engine/plan/empirical_mdp.h"
#include "engine/plan/lagrangian.h"
#include "tests/support.h"

namespace shieldsmith {
namespace {

constexpr uint32_t kStates = 8;
constexpr uint32_t kActions = 3;

// Action 0 is safe and pays nothing, so most risks call for a mix. Some pairs stay untried.
Experience RandomExperience(uint64_t seed) {
  Dice dice(seed);
  Experience seen({kActions, 2 + dice.Below(30), 0.02 * (1 + dice.Below(10)), seed});
  seen.GrowTo(kStates);
  for (int episode = 0; episode < 20'000; ++episode) seen.AddStart(dice.Below(2));
  for (uint32_t state = 0; state < kStates; ++state) {
    for (uint32_t action = 0; action < kActions; ++action) {
      if (action > 0 && dice.OneIn(5)) continue;
      for (uint32_t outcomes = 1 + dice.Below(3); outcomes > 0; --outcomes) {
        seen.Add({state, action, 1.0 * action * dice.Below(5), dice.Below(kStates), false, false},
                 1000 + dice.Below(9000));
      }
      if (action == 0) continue;
      seen.Add({state, action, 0, dice.Below(kStates), dice.OneIn(2), true}, 1 + dice.Below(900));
    }
  }
  return seen;
}

double RiskOf(const PolicyTable& policy, const EmpiricalMdp& mdp, uint32_t steps) {
  const kernels::SparseMdp& graph = mdp.problem.graph;
  std::vector<double> risks(graph.StateCount());
  for (uint32_t to_go = 1; to_go <= steps; ++to_go) {
    const std::vector<double> later = std::exchange(risks, std::vector<double>(risks.size()));
    for (const uint32_t state : mdp.KnownStates()) {
      const uint32_t from = mdp.node_of_state[state];
      for (const uint32_t choice : graph.Choices(from)) {
        double risk = mdp.problem.gains[choice].risk;
        for (const uint32_t edge : graph.Edges(choice)) {
          risk += mdp.problem.safe_probability[edge] * later[graph.target[edge]];
        }
        risks[from] += policy.At(state, to_go)[mdp.action_of_choice[choice]] * risk;
      }
    }
  }
  double risk = 0;
  for (const auto& [state, chance, unused] : mdp.starts) risk += chance * risks[state];
  return risk;
}

TEST(Planning, ThePolicyOfAMixHasItsRiskWhichIsWithinTheTarget) {
  int mixes = 0;
  for (uint64_t seed = 0; seed < 60; ++seed) {
    const Experience seen = RandomExperience(seed);
    const ReturnScale scale{.best = 4.0 * seen.MaxSteps()};
    const EmpiricalMdp mdp = PessimisticMdp(seen, scale);
    const PlanMixture mix =
        LagrangianSolver(kernels::ScalarBackend(), seen.Risk(), {1.3, 0}).Solve(mdp, seen, scale);
    mixes += mix.risky ? 1 : 0;
    const double risk = RiskOf(PolicyOf(mix, mdp, seen), mdp, seen.MaxSteps());
    EXPECT_NEAR(risk, mix.Expected().risk, 1e-6) << seed;
    EXPECT_LE(risk, TargetRisk(seen.Risk(), seen.Episodes())) << seed;
  }
  EXPECT_GT(mixes, 30);
}

// One step's reward says little of the return, which a multiplier has to outweigh.
TEST(Planning, ManySmallRisksAreKeptWithinTheTarget) {
  for (uint64_t seed = 0; seed < 40; ++seed) {
    Dice dice(seed);
    const uint32_t steps = 100 << dice.Below(6);
    const double pay = std::ldexp(1.0, static_cast<int>(dice.Below(40)) - 20);
    const double idle = dice.OneIn(2) ? 0 : -pay;
    Experience seen({2, steps, 0.001 * (1 + dice.Below(10)), 0});
    seen.GrowTo(1);
    for (int episode = 0; episode < 1000; ++episode) seen.AddStart(0);
    seen.Add({0, 0, idle, 0, false, false}, 1'000'000'000);
    seen.Add({0, 1, idle + pay, 0, false, false}, int64_t{steps} * 1000 * (1 + dice.Below(50)));
    seen.Add({0, 1, idle + pay, 0, false, true}, 1000);
    PessimisticPlanner planner(kernels::SimdBackend(), seen.Risk());
    for (int plans = 0; plans < 3; ++plans) {
      const kernels::ReturnAndRisk estimate = planner.Plan(seen).estimate;
      EXPECT_LE(estimate.risk, seen.Risk()) << seed;
      EXPECT_GT(estimate.reward, (idle + 1e-5 * pay) * steps) << seed;
    }
  }
}

TEST(Planning, ARiskThatCannotBeAvoidedDoesNotCostTheReturn) {
  for (const int64_t violations : {900, 5000}) {
    Experience seen({2, 50, 0.01, 0});
    seen.GrowTo(2);
    for (int episode = 0; episode < 1000; ++episode) seen.AddStart(0);
    seen.Add({0, 0, 0, 1, false, false}, 100'000 - violations);
    seen.Add({0, 0, 0, 1, true, true}, violations);
    seen.Add({1, 0, 0, 1, false, false}, 2'000'000);
    seen.Add({1, 1, 1, 1, false, false}, 1'000'000);
    const kernels::ReturnAndRisk estimate =
        PessimisticPlanner(kernels::SimdBackend(), 0.01).Plan(seen).estimate;
    EXPECT_GT(estimate.reward, 46);
    EXPECT_NEAR(estimate.risk, static_cast<double>(violations) / 1e5, 1e-4);
  }
}

TEST(Planning, APessimisticPlanTakesOnlyTriedActions) {
  for (uint64_t seed = 0; seed < 30; ++seed) {
    const Experience seen = RandomExperience(seed);
    const PolicyTable policy =
        PessimisticPlanner(kernels::SimdBackend(), seen.Risk()).Plan(seen).policy;
    for (uint32_t state = 0; state < kStates; ++state) {
      for (uint32_t to_go = 1; to_go <= seen.MaxSteps(); ++to_go) {
        double tried = 0;
        for (uint32_t action = 0; action < kActions; ++action) {
          tried += seen.TallyOf(state, action).tries > 0 ? policy.At(state, to_go)[action] : 0;
        }
        ASSERT_NEAR(tried, 1, 1e-6) << seed;
      }
    }
  }
}

// A new outcome must not serve as a way out of a risk that lies ahead.
TEST(Planning, ToLoiterWithARarelyTriedActionHidesNoRisk) {
  Experience seen({2, 200, 0.01, 0});
  seen.GrowTo(2);
  seen.AddStart(0);
  seen.Add({0, 0, 0, 0, false, false}, 1);
  seen.Add({0, 0, 0, 1, false, false}, 1);
  seen.Add({1, 0, 0, 1, true, true}, 500);
  seen.Add({1, 0, 1, 1, true, false}, 500);
  EXPECT_GE(PessimisticPlanner(kernels::SimdBackend(), 0.01).Plan(seen).estimate.risk, 0.5);
}

TEST(Planning, ManySuccessorsOfOnePairAreCountedEachOnce) {
  Experience seen({1, 1, 0.01, 0});
  seen.GrowTo(100);
  Dice dice(0);
  std::map<std::tuple<uint32_t, bool, bool>, int64_t> counts;
  for (int i = 0; i < 2000; ++i) {
    const Transition step{0, 0, 1, dice.Below(100), dice.OneIn(2), dice.OneIn(2)};
    seen.Add(step);
    ++counts[{step.next_state, step.is_terminal, step.violates}];
  }
  ASSERT_EQ(seen.SuccessorsOf(0, 0).size(), counts.size());
  for (const Successor& next : seen.SuccessorsOf(0, 0)) {
    EXPECT_EQ(next.count, counts.at({next.state, next.is_terminal, next.violates}));
  }
}

TEST(Planning, ATableThatPointsOutsideItselfIsRefused) {
  const auto refuses = [](const PolicyTable::Compact& table) {
    return Refuses([&] { PolicyTable{table}; }, "do not fit together");
  };
  EXPECT_TRUE(refuses({4, 1, {1}, {0}, {1, 0, 0, 0}}));
  EXPECT_TRUE(refuses({4, 1, {0}, {1}, {1, 0, 0, 0}}));
  EXPECT_TRUE(refuses({4, 2, {0}, {0}, {1, 0, 0, 0}}));
  EXPECT_TRUE(refuses({4, 1, {0}, {0}, {1, -1, 0, 0}}));
}

}  // namespace
}  // namespace shieldsmith
