// Interval iteration (Haddad and Monmege, 2018) for the chance of never violating.
//
// A lower and an upper bound close in on the value, so the error is known and not guessed. The two
// meet because end components, in which the lower bound would stall, are settled beforehand.
// Where they close in slowly, policy iteration takes over.
#pragma once

#include "kernels/sparse_mdp.h"

namespace shieldsmith {

inline constexpr double kUnboundedPrecision = 1e-9;

struct UnboundedSolution {
  kernels::ChoiceValues values;

  // The greatest error of any value, rounding aside. It exceeds kUnboundedPrecision only for a
  // model that converges too slowly.
  double error_bound = 0;
};

// Each choice's probabilities must add up to 1, unless the choice has no edges.
UnboundedSolution UnboundedValues(const kernels::SafetyProblem& problem);

}  // namespace shieldsmith
