#pragma once

#include "engine/automata/step_log.h"
#include "engine/shield/budget_shield.h"

namespace shieldsmith {

// The budget shield on the bounds that the log's counts give. With the stated confidence, every
// agent under it violates with a chance of at most the greater of `risk` and its budget's
// least_risk.
BudgetShield Certify(const StepLog& log, const BudgetOptions& options);

}  // namespace shieldsmith
