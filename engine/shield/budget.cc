#include "engine/shield/budget.h"

#include <fmt/format.h>

#include <algorithm>

#include "engine/base/error.h"

namespace shieldsmith {
namespace {

uint32_t CheckedWidth(const kernels::SparseMdp& graph, uint32_t actions, uint32_t steps) {
  const uint32_t width = kernels::RowWidth(actions);
  if (static_cast<double>(graph.StateCount()) * width * steps > kMaxBudgetCosts) {
    throw InputError(
        fmt::format("a budget for {} states, {} actions and {} steps is over the limit of {} costs",
                    graph.StateCount(), actions, steps, kMaxBudgetCosts));
  }
  return width;
}

}  // namespace

// The slack starts slightly low, because each step's float subtraction may round it up.
Budget::Budget(kernels::RiskTable costs, double least, double risk, uint32_t steps)
    : table(std::move(costs)),
      least_risk(least),
      start_slack(static_cast<float>(std::max(risk - least, 0.0) * (1 - (steps + 1.0) * 0x1p-24))) {
}

Budget SolveBudget(const kernels::SafetyProblem& problem, std::span<const StartChance> starts,
                   uint32_t actions, double risk, uint32_t steps, double tolerance,
                   RiskSolver solve) {
  kernels::RiskTable table =
      solve(problem, {steps, CheckedWidth(problem.graph, actions, steps), tolerance});
  double least = 0;
  for (const auto& [state, probability] : starts) least += probability * table.risks[state];
  return {std::move(table), std::min(least, 1.0), risk, steps};
}

Budget SolveRobustBudget(const kernels::IntervalProblem& problem, uint32_t actions, double risk,
                         uint32_t steps) {
  kernels::RiskTable table = kernels::SolveRobustRisks(
      problem, {steps + 1, CheckedWidth(problem.least.graph, actions, steps)});
  const double least = table.risks.back();
  Budget budget(std::move(table), least, risk, steps);
  budget.is_robust = true;
  return budget;
}

double LeastRobustRisk(const kernels::IntervalProblem& problem, uint32_t steps) {
  return kernels::SolveRobustRisks(problem, {steps + 1, 0}).risks.back();
}

}  // namespace shieldsmith
