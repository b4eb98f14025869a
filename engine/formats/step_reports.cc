#include "engine/formats/step_reports.h"

#include <fmt/format.h>

#include <algorithm>
#include <optional>

#include "engine/base/csv.h"
#include "engine/base/error.h"
#include "engine/base/text.h"

namespace shieldsmith {
namespace {

using Report = StepLog::Report;

std::optional<Report> ReportOfCell(std::string_view cell, ColumnRole role) {
  if (IsMissingValue(cell)) return Report::kMissing;
  std::optional<bool> violates = ParseTruth(cell);
  if (const std::optional<double> number = violates ? std::nullopt : ParseLocalNumber(cell)) {
    violates = role == ColumnRole::kCost ? *number > 0 : *number != 0;
  }
  if (!violates) return std::nullopt;
  return *violates ? Report::kViolation : Report::kSafe;
}

}  // namespace

Report ReportOfRow(const TableHeader& header, const StepCells& cells, const TableRow& row) {
  Report worst = Report::kSafe;
  for (const ColumnRole role : {ColumnRole::kViolation, ColumnRole::kCost}) {
    for (const size_t column : cells.ColumnsOf(role)) {
      const std::string_view cell = CellAt(row, column);
      const std::optional<Report> report = ReportOfCell(WithoutBrackets(cell), role);
      if (!report) {
        throw InputError(fmt::format("{} is neither true, false nor a number, in the column {}",
                                     Quoted(cell), Quoted(header.names[column])));
      }
      worst = std::max(worst, *report);
    }
  }
  return worst;
}

void WriteReports(StepLog& log, std::span<const std::vector<Report>> episodes, bool has_actions) {
  // A row for each observation is one more than there are steps. So the whole log may leave out
  // the report of the row without an action, or else that of the start.
  const bool spares_last = has_actions && std::ranges::all_of(episodes, [](const auto& rows) {
                             return rows.size() == 1 || rows.back() == Report::kMissing;
                           });
  const bool spares_first = !spares_last && std::ranges::none_of(episodes, [](const auto& rows) {
    return rows.front() == Report::kSafe;
  });
  for (size_t i = 0; i < episodes.size(); ++i) {
    StepLog::Episode& episode = log.episodes[i];
    std::span<const Report> rows = episodes[i];
    if (rows.size() > 1 && rows.size() == episode.arrivals.size()) {
      if (spares_last) rows = rows.first(rows.size() - 1);
      if (spares_first && rows.front() == Report::kMissing) rows = rows.subspan(1);
    }
    episode.report = std::ranges::max(rows);
  }
}

}  // namespace shieldsmith
