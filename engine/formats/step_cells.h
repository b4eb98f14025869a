// Reads what one row of a step log says.
#pragma once

#include <cstddef>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "engine/base/printed_values.h"
#include "engine/formats/table_header.h"

namespace shieldsmith {

// Trimmed, and empty beyond the end of the row.
std::string_view CellAt(const TableRow& row, size_t column);

// "(3, 4)" or "('hall', 4)", as Python writes a tuple.
std::string TupleName(const std::vector<std::string>& parts);

// Its errors have no origin.
class StepCells {
 public:
  // Unless it `needs_states`, columns such as obs_0 and obs_1 are joined without being asked, if
  // others tell of violations.
  StepCells(const TableHeader& header, bool needs_states);

  const std::vector<size_t>& ColumnsOf(ColumnRole role) const {
    return columns_[static_cast<size_t>(role)];
  }

  bool Has(ColumnRole role) const { return !ColumnsOf(role).empty(); }

  bool MarksEnds() const { return Has(ColumnRole::kTerminal) || Has(ColumnRole::kDone); }

  // Whether each row names the state of the next.
  bool LinksRows() const {
    return Has(ColumnRole::kObservation) && Has(ColumnRole::kNextObservation);
  }

  bool HasReports() const { return Has(ColumnRole::kViolation) || Has(ColumnRole::kCost); }

  // Those that hold a role's value at an episode's last step; see RoleOfFinalValue.
  const std::vector<size_t>& FinalColumnsOf(ColumnRole role) const {
    return final_columns_[static_cast<size_t>(role)];
  }

  // Those of the role's columns, with the final ones.
  std::vector<std::string> NamesOf(ColumnRole role) const;

  // The named columns that have no role. An object whose members are columns is left out.
  std::vector<size_t> UnusedColumns() const;

  // Empty without such a column. A final value goes before the role's own.
  std::string_view Text(const TableRow& row, ColumnRole role) const;

  // As LoggedName spells it, and a tuple if it takes several columns.
  std::string Name(const TableRow& row, ColumnRole role) const;
  std::string FilledName(const TableRow& row, ColumnRole role) const;

  // Whether any column with that role says so.
  bool Flag(const TableRow& row, ColumnRole role) const;

  // One spelling for the row's action mask, such as "101". Empty if it has none.
  std::string Mask(const TableRow& row) const;

  // Where in that mask the row's action stands, if that is known.
  std::optional<size_t> PlaceInMask(const TableRow& row) const;

 private:
  const TableHeader& header_;
  std::vector<std::vector<size_t>> columns_;        // by role
  std::vector<std::vector<size_t>> final_columns_;  // by role
  std::string mask_name_;
};

}  // namespace shieldsmith
