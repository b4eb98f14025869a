#pragma once

#include <cstdint>

#include "kernels/sparse_mdp.h"

namespace shieldsmith {

// Bounded value iteration as in kernels::SolveScalar, but for one large model or game: sparse Eigen
// products over blocks of states, on TBB threads. It stops early at a fixed point.
kernels::ChoiceValues BoundedValues(const kernels::SafetyProblem& problem, uint64_t horizon);

}  // namespace shieldsmith
