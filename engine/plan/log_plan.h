#pragma once

#include "engine/mdp/step_log.h"
#include "engine/plan/named_policy.h"

namespace shieldsmith {

// The planner's careful plan for a log with rewards. It takes no action that the log has not tried
// in that state. Its risk is an estimate, and no bound.
NamedPolicy PlanFromLog(const StepLog& log, const PlanOptions& options);

}  // namespace shieldsmith
