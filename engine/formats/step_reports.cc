#include "engine/formats/step_reports.h"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cassert>
#include <optional>

#include "engine/base/csv.h"
#include "engine/base/error.h"
#include "engine/base/text.h"

namespace shieldsmith {
namespace {

using Report = StepLog::Report;

std::optional<double> NumberOfValue(std::string_view value) {
  if (IsMissingValue(value)) return std::nullopt;
  if (const std::optional<bool> truth = ParseTruth(value)) return *truth ? 1 : 0;
  if (value == "inf" || value == "-inf") return value == "inf" ? 1 : -1;
  return ParseLocalNumber(value);
}

std::optional<Report> ReportOfValue(std::string_view value, ColumnRole role) {
  if (IsMissingValue(value)) return Report::kMissing;
  const std::optional<double> number = NumberOfValue(value);
  if (!number) return std::nullopt;
  const bool violates = role == ColumnRole::kCost ? *number > 0 : *number != 0;
  return violates ? Report::kViolation : Report::kSafe;
}

std::optional<Report> ReportOfValues(std::string_view cell, ColumnRole role) {
  const std::optional<std::vector<PrintedItem>> items = ItemsOfCollection(cell);
  if (!items) return ReportOfValue(cell, role);
  Report worst = Report::kSafe;
  for (const PrintedItem& item : *items) {
    const std::optional<Report> report = ReportOfValue(item.value, role);
    if (!report) return std::nullopt;
    worst = std::max(worst, *report);
  }
  return worst;
}

bool SoundsLikeAReport(std::string_view name) {
  constexpr std::array kWords{"cost", "violat", "unsafe", "crash", "colli"};
  const std::string lower = Lowercase(name);
  return !IsPresenceMask(name) && std::ranges::any_of(kWords, [&](const char* word) {
    return lower.find(word) != std::string::npos;
  });
}

// Whether a column is named like `is_safe`, where false rather than true means a violation.
bool SoundsLikeSafety(std::string_view name) {
  return Lowercase(name).ends_with("safe") && !SoundsLikeAReport(name) && !name.starts_with('_');
}

uint32_t Note(std::string_view name, bool is_set, bool is_clear, StepLog& log) {
  constexpr ptrdiff_t kBits = 32;
  std::vector<StepLog::UnreadReport>& reports = log.unread_reports;
  const ptrdiff_t place =
      std::ranges::find(reports, name, &StepLog::UnreadReport::name) - reports.begin();
  if (place == kBits) return 0;
  if (place == std::ssize(reports)) reports.push_back({std::string(name)});
  reports[place].is_ever_clear |= is_clear;
  return is_set ? 1U << place : 0;
}

}  // namespace

Report ReportOfCell(std::string_view cell, ColumnRole role, std::string_view name) {
  if (const std::optional<Report> report = ReportOfValues(cell, role)) return *report;
  throw InputError(
      fmt::format("{} is neither true, false nor a number, in {}", Quoted(cell), Quoted(name)));
}

Report ReportOfRow(const TableHeader& header, const StepCells& cells, const TableRow& row) {
  Report own = Report::kSafe;
  Report final = Report::kSafe;
  bool has_final = false;
  for (const ColumnRole role : {ColumnRole::kViolation, ColumnRole::kCost}) {
    for (const size_t column : cells.ColumnsOf(role)) {
      own = std::max(own, ReportOfCell(CellAt(row, column), role, header.names[column]));
    }
    for (const size_t column : cells.FinalColumnsOf(role)) {
      if (IsMissingValue(CellAt(row, column))) continue;
      has_final = true;
      final = std::max(final, ReportOfCell(CellAt(row, column), role, header.names[column]));
    }
  }
  return has_final && own != Report::kViolation ? final : own;
}

bool MayTellOfViolations(std::string_view name) {
  return SoundsLikeAReport(name) || SoundsLikeSafety(name) || name.ends_with("info") ||
         name == "infos";
}

uint32_t NoteUnreadReport(std::string_view name, std::string_view cell, StepLog& log) {
  const bool is_set = std::ranges::any_of(
      ItemsOfCollection(cell).value_or(std::vector<PrintedItem>{{"", cell}}),
      [&](const PrintedItem& item) {
        const std::optional<double> number = NumberOfValue(item.value);
        if (SoundsLikeSafety(item.key.empty() ? name : item.key)) return number == 0;
        return (SoundsLikeAReport(name) || SoundsLikeAReport(item.key)) && number.value_or(0) != 0;
      });
  return Note(name, is_set, !is_set, log);
}

uint32_t NoteNegativeCost(std::string_view name, std::string_view cell, StepLog& log) {
  const std::optional<double> cost = NumberOfValue(WithoutBrackets(cell));
  return Note(fmt::format("{} < 0", name), cost.value_or(0) < 0, cost == 0, log);
}

void WriteReports(StepLog& log, std::span<const EpisodeRows> episodes, bool has_actions) {
  assert(episodes.size() == log.episodes.size());
  // With a row per observation, an episode has one row more than steps. A blank `violation` or
  // `cost` in that spare row is no gap, if the whole log leaves out the last row's or the first
  // row's.
  const auto lacks_last = [](const EpisodeRows& episode) {
    return episode.rows.size() == 1 || episode.rows.back().report == Report::kMissing;
  };
  const bool spares_last = has_actions && std::ranges::all_of(episodes, lacks_last);
  const bool spares_first =
      !spares_last && std::ranges::none_of(episodes, &EpisodeRows::OpensWithSafeReport);
  for (size_t i = 0; i < episodes.size(); ++i) {
    StepLog::Episode& episode = log.episodes[i];
    std::span<const StepRow> rows = episodes[i].rows;
    if (rows.size() > 1 && rows.size() == episode.arrivals.size()) {
      if (spares_last) rows = rows.first(rows.size() - 1);
      if (spares_first && rows.front().report == Report::kMissing) rows = rows.subspan(1);
    }
    episode.report = std::ranges::max(rows, {}, &StepRow::report).report;
  }
}

}  // namespace shieldsmith
