// Tells a header from a trace, so that column names are never learned from.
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

// Gives one row after the other. A copy goes on from the same place by itself.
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
  kDone,  // terminal, or cut short
  kTruncated,
  kIgnored,
  kActionMask,
  kReward,  // from here on, measures: see ColumnsOfMeasure
  kViolation,
  kCost,
  kEnvironment,  // which of several parallel ones wrote the row
  kSeed,
  kLength,       // of the episode for which the row stands
  kTakenAction,  // which a shield may have put in place of the agent's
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

// The user's own names for columns. "x+y" names two, and an empty name says that there is none.
using ColumnNames = std::map<ColumnRole, std::string>;

// Reads "observation=cell,action=move".
ColumnNames ParseColumnNames(std::string_view text);

// By its name alone.
ColumnRole RoleOfColumn(std::string_view name, const ColumnNames& columns = {});

inline bool IsCommentRow(std::span<const std::string_view> cells) {
  return !cells.empty() && (cells.front().starts_with('#') || cells.front().starts_with("//"));
}

struct TableHeader {
  std::vector<std::string> names;
  std::vector<ColumnRole> roles;
  size_t line;
  bool is_step_log;                                   // else each row below is a trace
  std::map<ColumnRole, std::vector<size_t>> given{};  // the columns that the user has named
};

// The columns whose names say that they hold a measure, such as the reward. Measures have no say in
// what counts as a header, so `roles` has only those that the user has named.
std::vector<size_t> ColumnsOfMeasure(const TableHeader& header, ColumnRole measure);

// kViolation or kCost, if that is what a column or a key of an `info` is called.
std::optional<ColumnRole> RoleOfReport(std::string_view name);

// An environment that resets within an episode's last step moves that step's values aside, to
// `final_obs` or into `final_info`. This is the role of such a column, or kUnknown.
ColumnRole RoleOfFinalValue(std::string_view name);

bool IsStepLogHeader(const TableRow& row);

// Whether the first of several rows shares no cell with the others, as an unknown header would.
bool FirstRowStandsAlone(RowReader rows);

// Throws an InputError, with `source` as its origin, for a header that fits neither layout.
std::optional<TableHeader> FindHeader(RowReader rows, const std::string& source,
                                      const ColumnNames& columns);

// For a log that need only tell its episodes apart, and whether they violated. Throws an InputError
// if there is none.
TableHeader FindHeaderOfEpisodes(RowReader rows, const std::string& source,
                                 const ColumnNames& columns);

}  // namespace shieldsmith
