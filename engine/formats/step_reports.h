// Reads reports: the environment's own word on whether a step violated, given as `violation` or
// `cost` in a log's columns or in a step's `info`.
#pragma once

#include <cstdint>
#include <span>
#include <string_view>

#include "engine/formats/episode_rows.h"
#include "engine/formats/step_cells.h"
#include "engine/mdp/step_log.h"

namespace shieldsmith {

// A true `violation` or a positive `cost` is a violation, and in a list or dict any such entry is.
// Throws an InputError, without file and line, if the cell has neither truth values nor numbers.
StepLog::Report ReportOfCell(std::string_view cell, ColumnRole role, std::string_view name);

StepLog::Report ReportOfRow(const TableHeader& header, const StepCells& cells, const TableRow& row);

// Sets each episode's `report` to the worst of its rows. `episodes` holds the rows of
// `log.episodes`.
void WriteReports(StepLog& log, std::span<const EpisodeRows> episodes, bool has_actions);

// Whether the name of an unread column suggests that it shows violations, like `crashed` or `info`.
bool MayTellOfViolations(std::string_view name);

// Records a cell of a column that MayTellOfViolations in `log.unread_reports`, for a later warning.
// Returns the column's bit for Episode::unread_reports if the cell suggests a violation, or else 0.
uint32_t NoteUnreadReport(std::string_view name, std::string_view cell, StepLog& log);

// Records a `cost` cell as NoteUnreadReport does, flagging costs below 0. A negative cost counts as
// safe, but among zeros it may be a penalty with the wrong sign.
uint32_t NoteNegativeCost(std::string_view name, std::string_view cell, StepLog& log);

}  // namespace shieldsmith
