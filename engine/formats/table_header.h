// Tells a header from a trace, so that column names are never learned from.
#pragma once

#include <cstddef>
#include <functional>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

namespace shieldsmith {

struct TableRow {
  std::span<const std::string_view> cells;  // valid until the next row is read
  size_t line;
};

// Gives one row after the other. A copy goes on from the same place by itself.
using RowReader = std::function<std::optional<TableRow>()>;

enum class ColumnRole {
  kUnknown,
  kEpisode,
  kStep,
  kAction,
  kObservation,
  kNextOrLabel,  // would change what a row means
  kIgnored,
};

struct TableHeader {
  std::vector<std::string> names;
  std::vector<ColumnRole> roles;
  size_t line;
  bool is_step_log;  // else each row below is a trace
};

// Throws an InputError, with `source` as its origin, for a header that fits neither layout.
std::optional<TableHeader> FindHeader(RowReader rows, const std::string& source);

}  // namespace shieldsmith
