// Value iteration for a risk budget. With t steps to go:
//
//   R(0, s)    = 0
//   R(t, s, a) = the expectation after a of: 1 in a violating state, else R(t-1, next state)
//   R(t, s)    = the minimum of R(t, s, a), and 0 in a state without choices, where all is free
//   cost       = R(t, s, a) - R(t, s)
//
// Only a choice's edges count here. One without edges cannot be taken, and its cost is
// kNeverAffordable.
#pragma once

#include <cstdint>
#include <vector>

#include "kernels/budget_rule.h"
#include "kernels/sparse_mdp.h"
#include "kernels/tables.h"

namespace shieldsmith::kernels {

inline constexpr double kRoundingOfCosts = 1e-15;  // a smaller cost is rounding noise, so it is 0
inline constexpr double kNegligibleRisk = 1e-30;   // smaller risks become 0, as subnormals are slow
inline constexpr double kRoundUpToFloat = 1 + 0x1p-22;

struct RiskQuery {
  uint32_t steps;
  uint32_t width;  // the length of a row of costs: a multiple of 4 that fits any state's choices

  // Iteration stops once R can grow by at most this over all remaining steps. The last layer of
  // costs then serves for those steps, and the possible growth is added to the risks.
  double tolerance = 0;
};

struct RiskTable {
  BudgetView View(float start_slack = 0) const {
    return {costs.data(), steady_rows, changing_rows, layers, start_slack};
  }
  const float* CostsOf(uint32_t state, uint32_t steps_to_go) const {
    return &costs[View().RowAt(row_of_state[state], steps_to_go) * width];
  }

  // Ends an iteration step in which R grew by at most `growth`. Returns whether to stop.
  bool EndLayer(const RiskQuery& query, double growth);

  uint32_t width = 0;
  uint32_t steady_rows = 0;
  uint32_t changing_rows = 0;
  uint32_t layers = 0;
  std::vector<float> costs{};
  std::vector<uint32_t> row_of_state{};
  std::vector<double> risks{};  // per state: R with all steps to go, or 1 if it violates
};

// Gives the memory of an old cost table to this thread's next SolveRisksSimd. Fresh pages from the
// system for each rebuild of the shield would cost more than filling them.
void RecycleCosts(std::vector<float> costs);

// An interval MDP: each edge's probability is from its value in `least` to that plus `headroom`.
struct IntervalProblem {
  SafetyProblem least;
  std::vector<double> headroom;
};

// Both solvers give the same costs and risks bit for bit, but lay out their rows differently.
RiskTable SolveRisksScalar(const SafetyProblem& problem, const RiskQuery& query);
RiskTable SolveRisksSimd(const SafetyProblem& problem, const RiskQuery& query);

// Robust value iteration: at each step an adversary picks the worst probabilities within the
// intervals. A query of width 0 gets the risks alone, and no costs.
RiskTable SolveRobustRisks(const IntervalProblem& problem, const RiskQuery& query);

}  // namespace shieldsmith::kernels
