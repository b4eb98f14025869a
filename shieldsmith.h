// The library's entry points. docs/library.md shows them at work.
#pragma once

#include "engine/automata/learner.h"      // LearnMdp
#include "engine/formats/model_file.h"    // ParseModel, FormatModel
#include "engine/formats/shield_file.h"   // FormatShield, FormatBudgetShield
#include "engine/formats/trace_file.h"    // ParseTraces, ParseStepLog
#include "engine/models/certificate.h"    // Certify
#include "engine/online/online_shield.h"  // OnlineShield
#include "engine/shield/budget_shield.h"  // SynthesizeBudget
#include "engine/shield/shield.h"         // Synthesize
#include "engine/store/results_file.h"    // ReadResults
#include "engine/store/summary.h"         // SummaryText
#include "engine/sweep/replay.h"          // ReplayRun
#include "experiments/sweep.h"            // RunSweep
