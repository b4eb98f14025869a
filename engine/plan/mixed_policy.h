#pragma once

#include "engine/method/policy_table.h"
#include "engine/plan/price_search.h"

namespace shieldsmith {

// A policy without memory that has the risk of the mix. It has no chances in unknown states.
PolicyTable PolicyOf(const PlanMix& mix, const CountedProblem& posed, const Experience& seen);

}  // namespace shieldsmith
