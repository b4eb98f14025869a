// Finds the header of a log or trace file and the roles of its columns, so that column names are
// never mistaken for data. Call FindHeader, or FindHeaderOfEpisodes for a validation.
#pragma once

#include <cstddef>
#include <functional>
#include <map>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

namespace shieldsmith {

struct TableRow {
  std::span<const std::string_view> cells;  // valid until the next row is read
  size_t line;
};

// Each call returns a table's next row, or nullopt at the end. A copy reads on independently.
class RowReader {
 public:
  explicit RowReader(std::function<std::optional<TableRow>()> next) : next_(std::move(next)) {}

  std::optional<TableRow> operator()() { return next_(); }

 private:
  std::function<std::optional<TableRow>()> next_;
};

enum class ColumnRole {
  kUnknown,
  kEpisode,
  kStep,
  kAction,
  kObservation,
  kNextObservation,
  kLabel,
  kTerminal,
  kDone,  // terminated or truncated, without saying which
  kTruncated,
  kIgnored,
  kActionMask,
  kReward,  // this and the later roles are measures: see ColumnsOfMeasure
  kViolation,
  kCost,
  kEnvironment,  // which parallel environment wrote the row
  kSeed,
  kLength,       // an episode's steps, in a log with one row per episode
  kTakenAction,  // the executed action, which a shield may have substituted
};

inline constexpr ColumnRole kLastColumnRole = ColumnRole::kTakenAction;

inline bool MayTakeSeveralColumns(ColumnRole role) {
  using enum ColumnRole;
  return role == kObservation || role == kNextObservation || role == kAction ||
         role == kActionMask || role == kViolation || role == kCost || role == kEnvironment;
}

inline constexpr const char* kColumnsOfALog =
    "the columns episode, observation and action, or state, action, next_state and done. --columns "
    "observation=NAME,... takes other names";

// The user's --columns: a column name for each role. "x+y" joins two, and "" disables the role.
using ColumnNames = std::map<ColumnRole, std::string>;

// Parses the value of --columns, such as "observation=cell,action=move".
ColumnNames ParseColumnNames(std::string_view text);

// A column's role judged by its name alone, without regard to the header's other columns.
ColumnRole RoleOfColumn(std::string_view name, const ColumnNames& columns = {});

inline bool IsCommentRow(std::span<const std::string_view> cells) {
  return !cells.empty() && (cells.front().starts_with('#') || cells.front().starts_with("//"));
}

// Whether a column is like Gymnasium's `_cost`, which only says which environments have a `cost`.
inline bool IsPresenceMask(std::string_view name) {
  return name.starts_with('_') || name.find("._") != std::string_view::npos;
}

struct TableHeader {
  std::vector<std::string> names;
  std::vector<ColumnRole> roles;
  size_t line;
  bool is_step_log;                                   // if false, each row below is a whole trace
  std::map<ColumnRole, std::vector<size_t>> given{};  // the columns named with --columns
};

// The columns named like `measure`: a role such as reward, cost or seed that plays no part in
// recognising a header. TableHeader::roles has a measure only if the user named its column.
std::vector<size_t> ColumnsOfMeasure(const TableHeader& header, ColumnRole measure);

// kViolation or kCost if a column or an `info` key is named like one of them, or else nullopt.
std::optional<ColumnRole> RoleOfReport(std::string_view name);

// An auto-resetting environment moves the values of an episode's last step to `final_obs` or
// `final_info`. Returns the role that such a column stands in for, or kUnknown for other columns.
ColumnRole RoleOfFinalValue(std::string_view name);

bool IsStepLogHeader(const TableRow& row);

// Whether the first row shares no cell with the rows below, which suggests an unrecognised header.
bool FirstRowStandsAlone(RowReader rows);

// Returns the header of a step log or a trace file, or nullopt if there is none. Throws an
// InputError that cites `source` for a header that fits neither.
std::optional<TableHeader> FindHeader(RowReader rows, const std::string& source,
                                      const ColumnNames& columns);

// Finds the header of a log for validation, which needs only columns that separate episodes and
// show violations. Throws an InputError if no row has them.
TableHeader FindHeaderOfEpisodes(RowReader rows, const std::string& source,
                                 const ColumnNames& columns);

}  // namespace shieldsmith
