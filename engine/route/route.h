// Keeps a task solvable. A shield that only weighs safety prefers standing still to any risk, so it
// can block every way to the goal. OpenRoute allows the least risky way again.
#pragma once

#include <cstdint>
#include <optional>
#include <vector>

#include "kernels/sparse_mdp.h"

namespace shieldsmith {

// A violation by `choice` after which the episode goes on in the state `target`.
struct Crossing {
  uint32_t choice;
  uint32_t target;
  double share;  // the fraction of this choice's violations that lead to `target`
};

struct RouteQuery {
  std::vector<uint32_t> targets;  // the states to reach; if empty, OpenRoute does nothing

  // Per choice, from 0 to 1: how little its estimated successors are trusted, for want of samples.
  // Empty for a model that is taken as exact.
  std::vector<double> uncertainty{};

  // The start states. The two fields below matter only if a start has no safe way to a target.
  std::vector<uint32_t> starts{};

  // Sorted by choice. A model whose violating states have choices of their own needs no crossings.
  std::vector<Crossing> crossings{};

  // The state that untried actions lead to, where a way to the goal may yet be found.
  std::optional<uint32_t> frontier{};
};

// In each state that can reach a target, allows the choice that does so with the least risk.
//
// A blocked choice is never tried again, so one unlucky slip could misroute the agent for good. So
// an uncertain choice is allowed too while, optimistically, it might be the best. Uncertainty never
// blocks a choice, because pessimism about rarely seen risks raises the violations.
//
// From a start with no safe way, this allows the way with the fewest violations, and the way to the
// frontier. A choice without edges is never allowed.
void OpenRoute(const kernels::SafetyProblem& problem, const RouteQuery& query,
               std::vector<uint8_t>& allowed);

}  // namespace shieldsmith
