// Finds the rows that a step log lacks. In both checks, `episodes` are the rows of those of `log`.
#pragma once

#include <span>

#include "engine/formats/episode_rows.h"
#include "engine/formats/log_complaints.h"
#include "engine/formats/step_cells.h"
#include "engine/mdp/step_log.h"

namespace shieldsmith {

// By the column `step`. It marks the episodes that lack their first rows as fragments.
void CheckStepNumbers(std::span<const EpisodeRows> episodes, const StepCells& cells, StepLog& log,
                      LogComplaints& complaints);

// Episodes that stop short with no flag may have lost their last rows.
void CheckStops(std::span<const EpisodeRows> episodes, const StepLog& log,
                LogComplaints& complaints);

}  // namespace shieldsmith
