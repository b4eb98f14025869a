// Bounds the values of models on which value iteration is too slow, such as a long random walk.
//
// A linear solver evaluates each policy, but its result is verified, not trusted. With a tiny bonus
// per step, the optimal values are lowered by every Bellman backup, so they are an upper bound.
// With as tiny a toll, the policy's own backups raise its values, so they are a lower bound.
#pragma once

#include <vector>

#include "engine/solve/uncertain_system.h"

namespace shieldsmith {

// Narrows `bounds`, which must be valid already. Returns whether both new bounds were verified.
bool NarrowByPolicyIteration(const UncertainSystem& system, std::vector<ValueInterval>& bounds);

}  // namespace shieldsmith
