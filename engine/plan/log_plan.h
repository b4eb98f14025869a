#pragma once

#include "engine/mdp/step_log.h"
#include "engine/plan/named_policy.h"

namespace shieldsmith {

// OptimalPlans the best return within the risk on a log with rewards, pessimistically: the policy
// takes only actions that the log has tried in that state. Its risk is an estimate, not a bound.
NamedPolicy PlanFromLog(const StepLog& log, const PlanOptions& options);

}  // namespace shieldsmith
