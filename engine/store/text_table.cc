#include "engine/store/text_table.h"

#include <fmt/format.h>

#include <algorithm>
#include <cassert>
#include <cmath>

#include "engine/base/text.h"

namespace shieldsmith {

std::string FixedCell(double value, int digits, std::string_view if_unknown) {
  return std::isfinite(value) ? fmt::format("{:.{}f}", value, digits) : std::string(if_unknown);
}

// Small returns get more decimals, as rewards come in any scale.
std::string ReturnCell(double value) {
  if (value != 0 && std::abs(value) < 0.01) return fmt::format("{:.2g}", value);
  return FixedCell(value, std::abs(value) < 10 ? 3 : 1);
}

std::string ChanceCell(double value) {
  return std::isnan(value) ? "-" : fmt::format("{:.2g}", value);
}

std::string OutOfCell(size_t part, size_t whole) {
  return whole > 0 ? fmt::format("{}/{}", part, whole) : std::string(kNoValue);
}

std::string Align(const TextTable& table, size_t name_columns) {
  std::vector<size_t> widths(table.front().size());
  for (const auto& row : table) {
    assert(row.size() == widths.size());
    for (size_t i = 0; i < row.size(); ++i) {
      widths[i] = std::max(widths[i], Characters(row[i]).size());
    }
  }
  std::string text;
  for (const auto& row : table) {
    for (size_t i = 0; i < row.size(); ++i) {
      const std::string padding(widths[i] - Characters(row[i]).size(), ' ');
      text += (i == 0 ? "" : "  ") + (i < name_columns ? row[i] + padding : padding + row[i]);
    }
    text += '\n';
  }
  return text;
}

TextTable WithoutEmptyColumns(const TextTable& table, size_t name_columns) {
  TextTable kept(table.size());
  for (size_t column = 0; column < table[0].size(); ++column) {
    const auto has_value = [&](const auto& row) { return row[column] != kNoValue; };
    if (column >= name_columns && std::none_of(table.begin() + 1, table.end(), has_value)) continue;
    for (size_t row = 0; row < table.size(); ++row) kept[row].push_back(table[row][column]);
  }
  return kept;
}

}  // namespace shieldsmith
