// Tables of figures for a terminal.
#pragma once

#include <string>
#include <string_view>
#include <vector>

namespace shieldsmith {

// The first row has the headings.
using TextTable = std::vector<std::vector<std::string>>;

inline constexpr std::string_view kNoValue = "-";

std::string FixedCell(double value, int digits, std::string_view if_unknown = kNoValue);
std::string ReturnCell(double value);
std::string ChanceCell(double value);
std::string OutOfCell(size_t part, size_t whole);  // as in 3/4

// The first `name_columns` are flush left, and the others flush right.
std::string Align(const TextTable& table, size_t name_columns);

// The first `name_columns` always stay.
TextTable WithoutEmptyColumns(const TextTable& table, size_t name_columns);

}  // namespace shieldsmith
