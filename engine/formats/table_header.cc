#include "engine/formats/table_header.h"

#include <algorithm>
#include <array>
#include <set>
#include <utility>

#include "engine/base/error.h"
#include "engine/base/text.h"

namespace shieldsmith {
namespace {

// A title or a few comments may stand above the header of a step log.
constexpr int kRowsSearchedForHeader = 20;

// By its letters alone, so "Episode ID", "# episode" and "obs_3" are known.
ColumnRole RoleOfColumn(std::string_view name) {
  using enum ColumnRole;
  constexpr std::array<std::pair<ColumnRole, std::string_view>, 10> kNames{{
      {kEpisode, " episode episodeid ep trace traceid trajectory trajectoryid "},
      {kStep, " step stepid timestep t "},
      {kAction, " action act input "},
      {kObservation, " observation obs state output "},
      {kNextObservation, " nextobservation nextobs nextstate observationnext obsnext statenext "},
      {kLabel, " label labels "},
      {kTerminal, " terminal terminated "},
      {kDone, " done "},
      {kTruncated, " truncated "},
      {kIgnored, " reward time timestamp index id "},
  }};
  std::string letters = Lowercase(name);
  std::erase_if(letters, [](char c) { return !IsLetter(c); });
  const std::string word = ' ' + letters + ' ';
  for (const auto& [role, names] : kNames) {
    if (names.find(word) != std::string_view::npos) return role;
  }
  return kUnknown;
}

ColumnRole RoleOfColumn(std::string_view name, const ColumnNames& columns) {
  for (const auto& [role, given] : columns) {
    if (Lowercase(given) == Lowercase(name)) return role;
  }
  const ColumnRole role = RoleOfColumn(name);
  return columns.contains(role) ? ColumnRole::kIgnored : role;
}

TableHeader AsHeader(const TableRow& row, const ColumnNames& columns = {}) {
  using enum ColumnRole;
  TableHeader header{{row.cells.begin(), row.cells.end()}, {}, row.line, false};
  for (const std::string_view cell : row.cells) header.roles.push_back(RoleOfColumn(cell, columns));
  const auto has = [&](ColumnRole role) { return std::ranges::count(header.roles, role) > 0; };
  header.is_step_log =
      has(kObservation) &&
      (has(kEpisode) || (has(kNextObservation) && (has(kTerminal) || has(kDone)))) &&
      std::ranges::all_of(columns, [&](const auto& column) { return has(column.first); });
  return header;
}

// The symbols of a trace come again in other traces, and the names of columns do not. But an action
// may be called "step", and step logs that were joined repeat their whole header.
bool NamesRecur(const TableHeader& header, RowReader below) {
  using enum ColumnRole;
  std::set<std::string_view> names;
  for (size_t column = 0; column < header.names.size(); ++column) {
    const ColumnRole role = header.roles[column];
    if (role != kStep && role != kIgnored) names.insert(header.names[column]);
    const bool may_be_a_symbol =
        role == kUnknown || role == kTerminal || role == kDone || role == kTruncated;
    if (header.is_step_log && may_be_a_symbol) names.erase(header.names[column]);
  }
  names.erase("");
  while (const std::optional<TableRow> row = below()) {
    if (header.is_step_log && std::ranges::equal(row->cells, header.names)) continue;
    for (const std::string_view& cell : row->cells) {
      const bool starts_alike = &cell == row->cells.data() && cell == header.names.front();
      if (starts_alike || names.contains(cell)) return true;
    }
  }
  return false;
}

bool HasColumnNames(const TableHeader& header) {
  return std::ranges::count_if(header.roles,
                               [](ColumnRole role) { return role != ColumnRole::kUnknown; }) >= 2;
}

// As in "obs0,action0,obs1", or in "0,1,2" from pandas.
bool NamesTheCellsOfTraces(const TableHeader& header) {
  const size_t width = header.names.size();
  size_t numbered = 0;
  while (numbered < width && ParseCount(header.names[numbered]) == numbered) ++numbered;
  const size_t named = std::ranges::count(header.roles, ColumnRole::kAction) +
                       std::ranges::count(header.roles, ColumnRole::kObservation);
  return width > 2 && (numbered == width || named == width);
}

// In any language, a word above a column of counters is a name.
bool StandsAboveCounters(const TableHeader& header, RowReader below) {
  if (header.names.empty() || ParseNumber(header.names.front())) return false;
  size_t counters = 0;
  for (; const std::optional<TableRow> row = below(); ++counters) {
    if (row->cells.empty() || !ParseNumber(row->cells.front())) return false;
  }
  return counters > 1;
}

std::optional<TableHeader> FindStepLogHeader(RowReader rows, const ColumnNames& columns) {
  for (int searched = 0; searched < kRowsSearchedForHeader; ++searched) {
    const std::optional<TableRow> row = rows();
    if (!row) break;
    TableHeader header = AsHeader(*row, columns);
    if (!header.is_step_log) continue;
    if (columns.empty() && NamesRecur(header, rows)) break;
    return header;
  }
  return std::nullopt;
}

}  // namespace

bool IsStepLogHeader(const TableRow& row) { return AsHeader(row).is_step_log; }

ColumnNames ParseColumnNames(std::string_view text) {
  ColumnNames columns;
  for (const std::string_view entry : Split(text, ",")) {
    if (entry.empty()) continue;
    const std::vector<std::string_view> sides = Split(entry, "=");
    const ColumnRole role = RoleOfColumn(sides.front());
    if (sides.size() != 2 || sides.back().empty() || role == ColumnRole::kUnknown ||
        role == ColumnRole::kIgnored) {
      throw InputError(
          "expected ROLE=NAME, where a role is episode, step, observation, action, "
          "next_observation, label, terminal or truncated, but found " +
          Quoted(entry));
    }
    columns[role] = sides.back();
  }
  return columns;
}

std::optional<TableHeader> FindHeader(RowReader rows, const std::string& source,
                                      const ColumnNames& columns) {
  if (std::optional<TableHeader> header = FindStepLogHeader(rows, columns)) return header;
  if (!columns.empty()) {
    throw InputError(
        {source, 1},
        std::string("no header has all the columns that --columns names, and ") + kColumnsOfALog);
  }
  const std::optional<TableRow> first = rows();
  if (!first) return std::nullopt;
  TableHeader header = AsHeader(*first);
  RowReader below = rows;
  const std::optional<TableRow> second = below();
  if (!second) return std::nullopt;

  const bool names_cells = NamesTheCellsOfTraces(header);
  const bool stands_out =
      (names_cells || HasColumnNames(header)) && !HasColumnNames(AsHeader(*second));
  if (!(stands_out || StandsAboveCounters(header, rows)) || NamesRecur(header, rows)) {
    return std::nullopt;
  }
  if (names_cells) return header;
  throw InputError({source, header.line},
                   std::string("this looks like a header. With one trace a line, remove it. With "
                               "one step a row, give it ") +
                       kColumnsOfALog);
}

}  // namespace shieldsmith
