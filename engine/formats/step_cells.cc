#include "engine/formats/step_cells.h"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <set>

#include "engine/base/error.h"
#include "engine/base/text.h"

namespace shieldsmith {

std::string_view CellAt(const TableRow& row, size_t column) {
  return column < row.cells.size() ? Trim(row.cells[column]) : "";
}

std::string TupleName(const std::vector<std::string>& parts) {
  std::vector<std::string> items;
  for (const std::string& part : parts) {
    const bool is_word = !ParseNumber(part) && part.find_first_of("([") != 0;
    const bool is_truth = part == "True" || part == "False";
    items.push_back(is_truth  ? std::to_string(static_cast<int>(part == "True"))
                    : is_word ? "'" + part + "'"
                              : LoggedName(part));
  }
  return fmt::format("({}{})", fmt::join(items, ", "), items.size() == 1 ? "," : "");
}

StepCells::StepCells(const TableHeader& header, LogUse use)
    : header_(header),
      columns_(static_cast<size_t>(kLastColumnRole) + 1),
      final_columns_(columns_) {
  using enum ColumnRole;
  for (const ColumnRole measure :
       {kReward, kViolation, kCost, kEnvironment, kSeed, kLength, kTakenAction}) {
    columns_[static_cast<size_t>(measure)] = ColumnsOfMeasure(header, measure);
  }
  for (const auto& [role, columns] : header.given) columns_[static_cast<size_t>(role)] = columns;
  const bool joins =
      use == LogUse::kValidation && (HasReports() || std::ranges::count(header.roles, kLabel) > 0);
  for (size_t column = 0; column < header.roles.size(); ++column) {
    const ColumnRole role = header.roles[column];
    if (role == kUnknown || role == kIgnored || header.given.contains(role)) continue;
    if (Has(role) && role != kTruncated && role != kActionMask &&
        !(joins && MayTakeSeveralColumns(role))) {
      throw InputError(
          fmt::format("the columns {} and {} mean the same; choose one with --columns{}",
                      Quoted(header.names[ColumnsOf(role).front()]), Quoted(header.names[column]),
                      MayTakeSeveralColumns(role) ? ", or join them, as in observation=x+y" : ""));
    }
    columns_[static_cast<size_t>(role)].push_back(column);
  }
  if (ColumnsOf(kObservation).size() > 1 && ColumnsOf(kNextObservation).size() == 1) {
    throw InputError(
        "the observation takes several columns, so the next one must too, as in --columns "
        "next_observation=next_x+next_y");
  }
  if (header.given.contains(kAction) || use == LogUse::kValidation) {
    columns_[static_cast<size_t>(kTakenAction)].clear();
  }
  for (size_t column = 0; column < header.roles.size(); ++column) {
    const ColumnRole role = RoleOfFinalValue(header.names[column]);
    const bool has_own = RoleOfReport(header.names[column]) || header.roles[column] != kUnknown;
    const bool fits =
        role == kViolation || role == kCost ? HasReports() : ColumnsOf(role).size() == 1;
    if (fits && !has_own) final_columns_[static_cast<size_t>(role)].push_back(column);
  }
  if (Has(kActionMask)) mask_name_ = Lowercase(header.names[ColumnsOf(kActionMask).front()]);
}

std::vector<std::string> StepCells::NamesOf(ColumnRole role) const {
  std::vector<std::string> names;
  for (const auto* columns : {&ColumnsOf(role), &FinalColumnsOf(role)}) {
    for (const size_t column : *columns) names.push_back(header_.names[column]);
  }
  return names;
}

std::vector<size_t> StepCells::UnusedColumns() const {
  const std::vector<std::string>& names = header_.names;
  std::set<std::string_view> used;
  for (const auto* by_role : {&columns_, &final_columns_}) {
    for (const std::vector<size_t>& columns : *by_role) {
      for (const size_t column : columns) used.insert(names[column]);
    }
  }
  const auto object_of = [](std::string_view name) { return name.substr(0, name.rfind('.')); };
  std::set<std::string_view> objects;
  for (const std::string& name : names) {
    if (object_of(name) != name) objects.insert(object_of(name));
  }
  std::vector<size_t> unused;
  for (size_t column = 0; column < names.size(); ++column) {
    const std::string& name = names[column];
    const bool is_read = used.contains(name) || used.contains(object_of(name));
    if (!name.empty() && !is_read && !objects.contains(name)) unused.push_back(column);
  }
  return unused;
}

std::string_view StepCells::Text(const TableRow& row, ColumnRole role) const {
  for (const size_t column : FinalColumnsOf(role)) {
    if (!IsMissingValue(CellAt(row, column))) return CellAt(row, column);
  }
  return Has(role) ? CellAt(row, ColumnsOf(role).front()) : "";
}

std::string StepCells::Name(const TableRow& row, ColumnRole role) const {
  if (ColumnsOf(role).size() <= 1) return LoggedName(Text(row, role));
  std::vector<std::string> parts;
  for (const size_t column : ColumnsOf(role)) parts.emplace_back(CellAt(row, column));
  return std::ranges::all_of(parts, IsMissingValue) ? "" : TupleName(parts);
}

std::string StepCells::FilledName(const TableRow& row, ColumnRole role) const {
  for (const size_t column : ColumnsOf(role)) {
    if (CellAt(row, column).empty()) throw InputError("this row has no " + header_.names[column]);
  }
  return Name(row, role);
}

bool StepCells::Flag(const TableRow& row, ColumnRole role) const {
  return std::ranges::any_of(ColumnsOf(role), [&](size_t column) {
    const std::string_view cell = WithoutBrackets(CellAt(row, column));
    const std::optional<bool> truth = IsMissingValue(cell) ? false : ParseTruth(cell);
    if (truth) return *truth;
    throw InputError(fmt::format("{} is neither true nor false, in the column {}", Quoted(cell),
                                 Quoted(header_.names[column])));
  });
}

std::string StepCells::Mask(const TableRow& row) const {
  std::string mask;
  for (const size_t column : ColumnsOf(ColumnRole::kActionMask)) {
    std::string cell(CellAt(row, column));
    std::ranges::replace_if(
        cell, [](char c) { return !IsWordByte(c) && c != '.'; }, ' ');
    for (const std::string_view entry : Split(cell, " ")) {
      if (IsMissingValue(entry)) continue;
      const bool is_digits = std::ranges::all_of(entry, IsDigit);
      const std::optional<bool> truth = is_digits ? std::nullopt : ParseTruth(entry);
      mask += truth ? (*truth ? "1" : "0") : entry;
    }
  }
  // A one-digit column `mask` is no action mask: RL code also uses that name for 1 - done.
  return mask.size() == 1 && mask_name_.starts_with("mask") ? "" : mask;
}

// Only a column named like "mask" has one digit per action. `legal_actions` may list names instead.
std::optional<size_t> StepCells::PlaceInMask(const TableRow& row) const {
  if (mask_name_.find("mask") == std::string::npos) return std::nullopt;
  return ParseCount(Name(row, ColumnRole::kAction));
}

}  // namespace shieldsmith
