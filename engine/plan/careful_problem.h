#pragma once

#include "engine/plan/counted_problem.h"

namespace shieldsmith {

// With tried actions alone, whose risks allow for the outcomes that they have not yet shown. To
// reach an unknown state counts as a violation.
CountedProblem PoseCarefully(const Experience& seen, const ReturnScale& scale);

}  // namespace shieldsmith
