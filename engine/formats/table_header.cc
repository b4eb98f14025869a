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
  constexpr std::array<std::pair<ColumnRole, std::string_view>, 6> kNames{{
      {kEpisode, " episode episodeid ep trace traceid trajectory trajectoryid "},
      {kStep, " step stepid timestep t "},
      {kAction, " action act input "},
      {kObservation, " observation obs state output "},
      {kNextOrLabel, " nextobservation nextobs nextstate label "},
      {kIgnored, " reward done terminal terminated truncated time timestamp index id "},
  }};
  std::string letters = Lowercase(name);
  std::erase_if(letters, [](char c) { return !IsLetter(c); });
  const std::string word = ' ' + letters + ' ';
  for (const auto& [role, names] : kNames) {
    if (names.find(word) != std::string_view::npos) return role;
  }
  return kUnknown;
}

TableHeader AsHeader(const TableRow& row) {
  TableHeader header{{row.cells.begin(), row.cells.end()}, {}, row.line, false};
  for (const std::string_view cell : row.cells) header.roles.push_back(RoleOfColumn(cell));
  header.is_step_log = std::ranges::count(header.roles, ColumnRole::kEpisode) > 0 &&
                       std::ranges::count(header.roles, ColumnRole::kObservation) > 0;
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
    if (header.is_step_log && role == kUnknown) names.erase(header.names[column]);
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

std::optional<TableHeader> FindStepLogHeader(RowReader rows) {
  for (int searched = 0; searched < kRowsSearchedForHeader; ++searched) {
    const std::optional<TableRow> row = rows();
    if (!row) break;
    TableHeader header = AsHeader(*row);
    if (!header.is_step_log) continue;
    if (NamesRecur(header, rows)) break;
    return header;
  }
  return std::nullopt;
}

}  // namespace

std::optional<TableHeader> FindHeader(RowReader rows, const std::string& source) {
  if (std::optional<TableHeader> header = FindStepLogHeader(rows)) return header;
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
  throw InputError(
      {source, header.line},
      "this looks like a header. With one step a row, name the columns episode, action "
      "and observation. With one trace a line, remove the header");
}

}  // namespace shieldsmith
