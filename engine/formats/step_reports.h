// What the columns `violation` and `cost` say of each episode.
#pragma once

#include <cstddef>
#include <span>
#include <vector>

#include "engine/formats/step_cells.h"
#include "engine/mdp/step_log.h"

namespace shieldsmith {

// Throws an InputError, with no origin, for a cell that is neither a truth value nor a number.
StepLog::Report ReportOfRow(const TableHeader& header, const StepCells& cells, const TableRow& row);

// `episodes` has the reports of the rows of each episode of `log`, in the order of its steps.
void WriteReports(StepLog& log, std::span<const std::vector<StepLog::Report>> episodes,
                  bool has_actions);

}  // namespace shieldsmith
