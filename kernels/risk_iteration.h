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

inline constexpr double kRoundingOfCosts = 1e-15;  // a cost up to this is none
inline constexpr double kNegligibleRisk = 1e-30;   // subnormal numbers are slow
inline constexpr double kRoundUpToFloat = 1 + 0x1p-22;

struct RiskQuery {
  uint32_t steps;
  uint32_t width;  // of a row of costs: a multiple of 4, with room for any state's choices

  // Once R can grow by no more than this in all the steps that are left, the last layer of costs
  // stands for those steps, and that growth is added to the risks.
  double tolerance = 0;
};

struct RiskTable {
  BudgetView View(float start_slack = 0) const {
    return {costs.data(), steady_rows, changing_rows, layers, start_slack};
  }
  const float* CostsOf(uint32_t state, uint32_t steps_to_go) const {
    return &costs[View().RowAt(row_of_state[state], steps_to_go) * width];
  }

  // Takes in one more step, by which R grew by at most `growth`. Returns whether it is the last.
  bool EndLayer(const RiskQuery& query, double growth);

  uint32_t width = 0;
  uint32_t steady_rows = 0;
  uint32_t changing_rows = 0;
  uint32_t layers = 0;
  std::vector<float> costs{};
  std::vector<uint32_t> row_of_state{};
  std::vector<double> risks{};  // on arrival in each state with all steps to go
};

// Hands the room of costs that are done with to this thread's next SolveRisksSimd. To get fresh
// pages from the system for each rebuild costs more than to fill them.
void RecycleCosts(std::vector<float> costs);

// The chance of an edge lies between its probability in the graph and that plus its headroom.
struct IntervalProblem {
  SafetyProblem least;
  std::vector<double> headroom;
};

// These two give the same costs and risks, bit for bit, in rows that are laid out differently.
RiskTable SolveRisksScalar(const SafetyProblem& problem, const RiskQuery& query);
RiskTable SolveRisksSimd(const SafetyProblem& problem, const RiskQuery& query);

// Against the worst chances within the intervals, chosen anew at each step. With a width of 0 it
// keeps no costs.
RiskTable SolveRobustRisks(const IntervalProblem& problem, const RiskQuery& query);

}  // namespace shieldsmith::kernels
