#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "kernels/sparse_mdp.h"

namespace shieldsmith {

// A cost per step that keeps routes short: a detour of ten steps weighs as much as 0.3% more risk.
inline constexpr double kRiskOfAStep = 3e-4;

inline constexpr uint32_t kMaxRoutePasses = 1000;

struct Route {
  static constexpr uint32_t kNoChoice = UINT32_MAX;

  // Per state: the best chance of reaching a target without a violation, and the choice that has
  // it. A violating state's chance is 0, but it has a choice if the episode goes on from there.
  std::vector<double> arrival;
  std::vector<uint32_t> choice;
  double risk_of_a_step;

  bool LeadsOnFrom(uint32_t state) const { return choice[state] != kNoChoice; }
};

// Finds the safest way to the targets by value iteration. If `max_passes` passes do not converge, a
// work list finishes the job. A warm start would be faster, but would change stored runs' numbers.
Route FindRoute(const kernels::SafetyProblem& problem, std::span<const uint32_t> targets,
                uint32_t max_passes = kMaxRoutePasses, double risk_of_a_step = kRiskOfAStep);

// Per state: the chance of a violation on the way that most surely reaches a target, however long
// that way is. The risk is 1 in a state that cannot reach a target.
std::vector<double> RisksOfSafestWays(const kernels::SafetyProblem& problem,
                                      std::span<const uint32_t> targets);

}  // namespace shieldsmith
