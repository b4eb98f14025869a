// A shield that carries a risk budget through the episode (after Hamel-De le Court, Belardinelli
// and Goodall, 2025). An episode starts with a slack, the accepted risk less the unavoidable one,
// and each action costs the risk that it adds. docs/budget.md says what this guarantees.
#pragma once

#include <cstdint>
#include <span>

#include "kernels/risk_iteration.h"

namespace shieldsmith {

inline constexpr uint64_t kMaxBudgetCosts = uint64_t{1} << 31;  // states x actions x steps

struct StartChance {
  uint32_t state;
  double probability;
};

struct Budget {
  // `risk` is the accepted chance of a violation in `steps` steps, and `least` the unavoidable one.
  Budget(kernels::RiskTable costs, double least, double risk, uint32_t steps);

  kernels::BudgetView View() const { return table.View(start_slack); }

  kernels::RiskTable table;
  double least_risk;  // the least chance of a violation in an episode, under any policy
  float start_slack;
  // The share of the slack that one step must be allowed to spend, or the goal is out of reach.
  float least_share = 0;
  bool is_robust = false;  // solved for the worst probabilities of an interval MDP
};

using RiskSolver = kernels::RiskTable (*)(const kernels::SafetyProblem&, const kernels::RiskQuery&);

// Solves the costs of a budget, in rows with room for `actions`. `tolerance` is as in RiskQuery.
// Throws an InputError if the table would exceed kMaxBudgetCosts, as does SolveRobustBudget.
Budget SolveBudget(const kernels::SafetyProblem& problem, std::span<const StartChance> starts,
                   uint32_t actions, double risk, uint32_t steps, double tolerance,
                   RiskSolver solve);

// A budget for an interval MDP, whose last state draws the start in a step that is not counted.
Budget SolveRobustBudget(const kernels::IntervalProblem& problem, uint32_t actions, double risk,
                         uint32_t steps);

// The `least_risk` that SolveRobustBudget would give, in less time and memory.
double LeastRobustRisk(const kernels::IntervalProblem& problem, uint32_t steps);

inline constexpr auto& PlanBudget = SolveBudget;              // NOLINT: a released name
inline constexpr auto& PlanRobustBudget = SolveRobustBudget;  // NOLINT: a released name

}  // namespace shieldsmith
