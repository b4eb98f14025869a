#pragma once

#include "engine/plan/counted_problem.h"
#include "kernels/random.h"

namespace shieldsmith {

// For exploring. The counts are shaken, and each pair has `imagined_tries` more, which end safely
// with a little more than the best return. An untried pair has only those.
CountedProblem PoseHopefully(const Experience& seen, const ReturnScale& scale,
                             double imagined_tries, kernels::Random& random);

}  // namespace shieldsmith
