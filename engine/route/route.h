// Keeps a task solvable. A shield that only weighs safety prefers standing still to any risk, so it
// can close every way to the goal. This reopens the least risky one.
#pragma once

#include <cstdint>
#include <optional>
#include <vector>

#include "kernels/sparse_mdp.h"

namespace shieldsmith {

// A violation after which the episode goes on in `target`.
struct Crossing {
  uint32_t choice;
  uint32_t target;
  double share;  // of the violations of this choice
};

struct RouteQuery {
  std::vector<uint32_t> targets;  // with none, nothing is opened

  // Per choice, from 0 to 1: how much of what the model says about its successors may be chance.
  // Empty for a model that is taken at its word.
  std::vector<double> uncertainty{};

  // Where episodes begin. The rest matters only if one of them has no way without a violation.
  std::vector<uint32_t> starts{};

  // By choice. A model whose violating states have choices of their own needs none.
  std::vector<Crossing> crossings{};

  // The state that stands for all that is untried, where a way may yet be found.
  std::optional<uint32_t> frontier{};
};

// In each state that can reach a target, allows the choice that does so with the least risk.
//
// A blocked choice is never tried again, so one unlucky slip could misroute the agent for good.
// Therefore a doubtful choice is allowed too, for as long as it might be the best. Doubt only
// ever opens: a pessimistic bound on risks that were rarely seen raises the violations.
//
// From a start that has no such way, it opens the way with the fewest violations, and the way to
// the frontier. A choice without edges is never opened.
void OpenRoute(const kernels::SafetyProblem& problem, const RouteQuery& query,
               std::vector<uint8_t>& allowed);

}  // namespace shieldsmith
