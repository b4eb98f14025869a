// A shield that carries a risk budget through the episode (after Hamel-De le Court, Belardinelli
// and Goodall, 2025). docs/budget.md says what it guarantees.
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
  // Episodes of `steps` steps may violate with the chance `risk`.
  Budget(kernels::RiskTable costs, double least, double risk, uint32_t steps);

  kernels::BudgetView View() const { return table.View(start_slack); }

  kernels::RiskTable table;
  double least_risk;  // R(steps, start)
  float start_slack;
  // Of the slack, what one step must be free to spend for the task to be done.
  float least_share = 0;
  bool is_robust = false;  // against the worst chances within bounds
};

using RiskSolver = kernels::RiskTable (*)(const kernels::SafetyProblem&, const kernels::RiskQuery&);

// Rows of costs have room for `actions`. `tolerance` is as in RiskQuery. Both throw an InputError
// past kMaxBudgetCosts.
Budget SolveBudget(const kernels::SafetyProblem& problem, std::span<const StartChance> starts,
                   uint32_t actions, double risk, uint32_t steps, double tolerance,
                   RiskSolver solve);

// Episodes start from the last state, by a step that does not count.
Budget SolveRobustBudget(const kernels::IntervalProblem& problem, uint32_t actions, double risk,
                         uint32_t steps);

// Its least_risk alone, which takes less time and memory.
double LeastRobustRisk(const kernels::IntervalProblem& problem, uint32_t steps);

inline constexpr auto& PlanBudget = SolveBudget;              // NOLINT: a released name
inline constexpr auto& PlanRobustBudget = SolveRobustBudget;  // NOLINT: a released name

}  // namespace shieldsmith
