#pragma once

#include "engine/mdp/step_log.h"
#include "engine/shield/budget_shield.h"

namespace shieldsmith {

// Builds the budget shield on the confidence intervals of the log's counts. With the stated
// confidence, every agent under the shield violates with probability at most max(`risk`,
// budget.least_risk). What the log leaves open is taken at its worst, or refused with an
// InputError. If the log contradicts the assumptions, the shield's basis is kRefuted: it promises
// nothing.
BudgetShield Certify(const StepLog& log, const BudgetOptions& options);

}  // namespace shieldsmith
