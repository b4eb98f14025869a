#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "kernels/sparse_mdp.h"

namespace shieldsmith {

// So that a route does not wait for luck. A detour of ten steps is worth as much as 0.3% less risk.
inline constexpr double kRiskOfAStep = 3e-4;

inline constexpr uint32_t kMaxRoutePasses = 1000;

struct Route {
  static constexpr uint32_t kNoChoice = UINT32_MAX;

  // Per state: the chance of getting to a target with no violation, and the choice that has it. A
  // violating state has no such chance, but it has a choice if the episode goes on from there.
  std::vector<double> arrival;
  std::vector<uint32_t> choice;
  double risk_of_a_step;

  bool LeadsOnFrom(uint32_t state) const { return choice[state] != kNoChoice; }
};

// Passes over all states, which is fastest for short routes. What has not settled after
// `max_passes` is finished by following each change to the states that it concerns.
// It starts from scratch each time, as a warm start would change the numbers of stored runs.
Route FindRoute(const kernels::SafetyProblem& problem, std::span<const uint32_t> targets,
                uint32_t max_passes = kMaxRoutePasses, double risk_of_a_step = kRiskOfAStep);

// Per state: the chance of a violation on the way that most surely gets to a target, however long
// it takes. It is 1 where no way gets there.
std::vector<double> RisksOfSafestWays(const kernels::SafetyProblem& problem,
                                      std::span<const uint32_t> targets);

}  // namespace shieldsmith
