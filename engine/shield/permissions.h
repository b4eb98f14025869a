#pragma once

#include "engine/shield/shield.h"

namespace shieldsmith {

// What each choice is worth, and whether it is allowed.
struct SolvedChoices {
  kernels::ChoiceValues values;
  double error_bound = 0;
  Permissions permissions;
};

// At the horizon and the threshold of `options`.
SolvedChoices SolveAndThreshold(const kernels::SafetyProblem& problem,
                                const ShieldOptions& options);

}  // namespace shieldsmith
