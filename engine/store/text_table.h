// Tables of figures for a terminal.
#pragma once

#include <string>
#include <string_view>
#include <vector>

namespace shieldsmith {

// Rows of cells. The first row has the headings.
using TextTable = std::vector<std::vector<std::string>>;

inline constexpr std::string_view kNoValue = "-";

std::string FixedCell(double value, int digits, std::string_view if_unknown = kNoValue);
std::string ReturnCell(double value);
std::string ChanceCell(double value);
std::string OutOfCell(size_t part, size_t whole);  // as in 3/4

// Lays out the table, with the first `name_columns` flush left and the other columns flush right.
std::string Align(const TextTable& table, size_t name_columns);

// Drops the columns that hold only kNoValue, except among the first `name_columns`.
TextTable WithoutEmptyColumns(const TextTable& table, size_t name_columns);

}  // namespace shieldsmith
