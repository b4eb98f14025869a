#pragma once

#include "engine/mdp/step_log.h"
#include "engine/plan/named_policy.h"

namespace shieldsmith {

// Plans the best return that very likely keeps the risk, on a log with rewards. The policy takes
// only actions that the log has tried in that state. If its `risk_range` is over the risk, no such
// policy was found, and it is the best one by the estimates, with a warning.
NamedPolicy PlanFromLog(const StepLog& log, const PlanOptions& options);

}  // namespace shieldsmith
