// What the columns `violation` and `cost` of a log, or those keys of an `info`, say of a step.
#pragma once

#include <cstddef>
#include <cstdint>
#include <span>
#include <string_view>
#include <vector>

#include "engine/formats/step_cells.h"
#include "engine/mdp/step_log.h"

namespace shieldsmith {

// A true violation or a positive cost violates. With an entry for each constraint, any entry does.
// Throws an InputError, with no origin, for a cell that holds neither truth values nor numbers.
StepLog::Report ReportOfCell(std::string_view cell, ColumnRole role, std::string_view name);

StepLog::Report ReportOfRow(const TableHeader& header, const StepCells& cells, const TableRow& row);

// `episodes` has the reports of the rows of each episode of `log`, in the order of its steps.
void WriteReports(StepLog& log, std::span<const std::vector<StepLog::Report>> episodes,
                  bool has_actions);

// Whether a column that is not read might tell of violations, as `crashed` or `info` might.
bool MayTellOfViolations(std::string_view name);

// Enters a cell of such a column into `log.unread_reports`. Returns that column's bit for
// Episode::unread_reports if the cell is set, and else 0.
uint32_t NoteUnreadReport(std::string_view name, std::string_view cell, StepLog& log);

// The same for a cost below 0. That is safe as a margin, but among zeros it may be a penalty.
uint32_t NoteNegativeCost(std::string_view name, std::string_view cell, StepLog& log);

}  // namespace shieldsmith
