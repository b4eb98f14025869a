// Puts what a run has learned into a Replay: its counts, agent, shield, model and memory. The run
// needs RunOptions::keeps_log.
#pragma once

#include "engine/sweep/replay.h"
#include "engine/sweep/run.h"

namespace shieldsmith {

// Call it after the last iteration, before the conservative shield replaces the agent's.
void DescribeTrained(const Run& run, Replay& replay);

// Call it once the run is concluded, and `replay` has its record. `completion` is as in ReplayRun.
void DescribeConcluded(const Study& study, const Run& run, Completion completion, Replay& replay);

}  // namespace shieldsmith
