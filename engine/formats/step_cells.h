// StepCells assigns a step log's columns to roles (action, reward, ...), and reads a row by role.
#pragma once

#include <cstddef>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "engine/base/printed_values.h"
#include "engine/formats/step_log_file.h"

namespace shieldsmith {

// The trimmed text of a cell, or "" if the row is too short to have that column.
std::string_view CellAt(const TableRow& row, size_t column);

// Joins several cells into one name as Python prints a tuple: "(3, 4)" or "('hall', 4)".
std::string TupleName(const std::vector<std::string>& parts);

// The InputErrors of this class have no file and line, which the caller adds with WithOrigin.
class StepCells {
 public:
  // Two columns with one role, such as obs_0 and obs_1, are an error. A validation that reads its
  // violations from other columns joins them instead, as it does not depend on the states.
  StepCells(const TableHeader& header, LogUse use);

  const std::vector<size_t>& ColumnsOf(ColumnRole role) const {
    return columns_[static_cast<size_t>(role)];
  }

  bool Has(ColumnRole role) const { return !ColumnsOf(role).empty(); }

  bool MarksEnds() const { return Has(ColumnRole::kTerminal) || Has(ColumnRole::kDone); }

  // Whether rows are transitions, which have both a state and a next state.
  bool LinksRows() const {
    return Has(ColumnRole::kObservation) && Has(ColumnRole::kNextObservation);
  }

  bool HasReports() const { return Has(ColumnRole::kViolation) || Has(ColumnRole::kCost); }

  // Columns such as `final_obs` that hold a role's value in an episode's last step.
  const std::vector<size_t>& FinalColumnsOf(ColumnRole role) const {
    return final_columns_[static_cast<size_t>(role)];
  }

  // The header names of a role's columns, including its FinalColumnsOf.
  std::vector<std::string> NamesOf(ColumnRole role) const;

  // The named columns without a role. A JSON object such as `info` is listed only by its members.
  std::vector<size_t> UnusedColumns() const;

  // The row's cell for `role`, or "" without such a column. A filled final column takes precedence.
  std::string_view Text(const TableRow& row, ColumnRole role) const;

  // The cell in canonical spelling (see LoggedName), or a tuple if the role has several columns.
  // FilledName also throws an InputError for an empty cell.
  std::string Name(const TableRow& row, ColumnRole role) const;
  std::string FilledName(const TableRow& row, ColumnRole role) const;

  // Whether any of the columns with `role` is true in this row.
  bool Flag(const TableRow& row, ColumnRole role) const;

  // The row's action mask in canonical form, such as "101", or "" if the row has none.
  std::string Mask(const TableRow& row) const;

  // The position of the row's action in Mask(row), if actions are numbers that index the mask.
  std::optional<size_t> PlaceInMask(const TableRow& row) const;

 private:
  const TableHeader& header_;
  std::vector<std::vector<size_t>> columns_;        // by role
  std::vector<std::vector<size_t>> final_columns_;  // by role
  std::string mask_name_;
};

}  // namespace shieldsmith
