// The library's entry points. docs/library.md shows them at work.
#pragma once

#include "engine/automata/learner.h"        // LearnMdp
#include "engine/certify/certificate.h"     // Certify
#include "engine/certify/log_validation.h"  // ValidateLog
#include "engine/certify/validation.h"      // Validation
#include "engine/formats/model_file.h"      // ParseModel, FormatModel
#include "engine/formats/policy_file.h"     // FormatPolicy
#include "engine/formats/shield_file.h"     // FormatShield, FormatBudgetShield
#include "engine/formats/trace_file.h"      // ParseTraces, ParseStepLog
#include "engine/method/registry.h"         // Register, and the parts: ShieldRule, Policy, Agent
#include "engine/online/online_shield.h"    // OnlineShield
#include "engine/plan/log_plan.h"           // PlanFromLog
#include "engine/shield/budget_shield.h"    // SynthesizeBudget
#include "engine/shield/shield.h"           // Synthesize
#include "engine/store/results_file.h"      // ReadResults
#include "engine/store/summary.h"           // SummaryText
#include "engine/sweep/replay.h"            // ReplayRun
#include "experiments/conformance.h"        // CheckConformance
#include "experiments/sweep.h"              // RunSweep

namespace shieldsmith {

// All of the `shieldsmith` command, with the parts that have been registered. Returns its exit
// status. It is in the CMake target shieldsmith::command_line.
int RunCommandLine(int argc, char** argv);

}  // namespace shieldsmith
