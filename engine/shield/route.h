// Keeps a task solvable. A shield that only weighs safety prefers standing still to any risk, so it
// can close every way to the goal. This reopens the least risky one.
#pragma once

#include <cstdint>
#include <vector>

#include "kernels/sparse_mdp.h"

namespace shieldsmith {

struct RouteQuery {
  std::vector<uint32_t> targets;

  // Per choice, from 0 to 1: how much of what the model says about its successors may be chance.
  // Empty for a model that is taken at its word.
  std::vector<double> doubt{};
};

// In each state that can reach a target, allows the choice that does so with the least risk. A step
// counts as a small risk too, so that the route does not wait for luck.
//
// A blocked choice is never tried again, so one unlucky slip could misroute the agent for good.
// Therefore a doubtful choice is allowed too, for as long as it might be the best.
void OpenRoute(const kernels::SafetyProblem& problem, const RouteQuery& query,
               std::vector<uint8_t>& allowed);

}  // namespace shieldsmith
