#include "engine/base/printed_values.h"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <array>

#include "engine/base/text.h"

namespace shieldsmith {
namespace {

constexpr std::string_view kBetweenItems = "()[]{}, \t\n";

bool EndsInABracket(std::string_view cell) {
  return cell.ends_with(']') || cell.ends_with(')') || cell.ends_with('}');
}

bool OpensACollection(std::string_view cell) {
  constexpr std::array<std::string_view, 9> kOpenings{
      "[", "(", "{", "set(", "frozenset(", "array(", "Array(", "tensor(", "np."};
  return std::ranges::any_of(kOpenings, [&](auto opening) { return cell.starts_with(opening); });
}

// Shortens "3.00" and "3.0e+00" to "3". "3.10" and "1e3" stay: they may be a version and a hash.
std::string ShortestSpelling(std::string_view text, double number) {
  const size_t point = text.find('.');
  if (point == std::string_view::npos || point == 0) return std::string(text);
  const size_t rest = text.find_first_not_of('0', point + 1);
  if (rest == std::string_view::npos) return std::string(text.substr(0, point));
  const bool has_exponent =
      text.find("e+") != std::string_view::npos || text.find("e-") != std::string_view::npos;
  return has_exponent ? fmt::to_string(number) : std::string(text);
}

}  // namespace

bool IsMissingValue(std::string_view cell) {
  constexpr std::array<std::string_view, 10> kSpellings{"",   "nan",  "NaN",  "None", "<NA>",
                                                        "NA", "null", "NULL", "N/A",  "#N/A"};
  return std::ranges::find(kSpellings, cell) != kSpellings.end();
}

std::string_view WithoutBrackets(std::string_view cell) {
  const bool is_tuple = cell.starts_with('(') && cell.ends_with(",)");
  if (!is_tuple && !(cell.starts_with('[') && cell.ends_with(']'))) return cell;
  const std::string_view item = Trim(cell.substr(1, cell.size() - (is_tuple ? 3 : 2)));
  return ParseNumber(item) || item == "True" || item == "False" ? item : cell;
}

bool IsElidedArray(std::string_view cell) {
  return EndsInABracket(cell) && cell.find(" ...") != std::string_view::npos;
}

std::string LoggedName(std::string_view cell) {
  cell = WithoutBrackets(cell);
  if (std::ranges::none_of(cell, [](char c) { return c == '.' || c == '-'; })) {
    return std::string(cell);
  }
  std::string name;
  for (std::string_view rest = cell; !rest.empty();) {
    const size_t length = rest.find_first_of(kBetweenItems);
    const std::string_view part = rest.substr(0, std::max<size_t>(length, 1));
    rest.remove_prefix(part.size());
    const std::optional<double> number = ParseNumber(part);
    if (length > 0 && !number) return std::string(cell);
    const std::string spelled = number ? ShortestSpelling(part, *number) : std::string(part);
    name += spelled == "-0" ? "0" : spelled;
  }
  return name;
}

std::optional<std::vector<PrintedItem>> ItemsOfCollection(std::string_view cell) {
  if (!EndsInABracket(cell) || !OpensACollection(cell)) return std::nullopt;
  std::vector<PrintedItem> items;
  std::string_view key;
  for (size_t at = 0; (at = cell.find_first_not_of(kBetweenItems, at)) != std::string_view::npos;) {
    const bool is_quoted = cell[at] == '\'' || cell[at] == '"';
    const size_t end =
        is_quoted ? cell.find(cell[at], at + 1) : cell.find_first_of("()[]{},: \t\n", at);
    if (end == std::string_view::npos) return std::nullopt;
    const size_t first = at + (is_quoted ? 1 : 0);
    std::string_view text = cell.substr(first, end - first);
    at = end + (is_quoted ? 1 : 0);
    if (cell[at] == ':') {
      key = text;
      ++at;
    } else if (!is_quoted && text.find('=') != std::string_view::npos) {  // skips dtype=float32
      at = cell.find(')', at);
    } else if (cell[at] != '(') {  // a word before "(" is a type, as in tensor(
      if (text == "np.True_" || text == "np.False_") text = text.substr(3, text.size() - 4);
      items.push_back({key, text});
    }
  }
  return items;
}

std::string LoggedLabel(std::string_view cell) {
  const std::optional<std::vector<PrintedItem>> items = ItemsOfCollection(cell);
  if (!items) return std::string(cell);
  std::vector<std::string_view> names;
  for (const auto& [key, value] : *items) {
    std::optional<bool> holds = ParseTruth(value);
    if (const std::optional<double> number = ParseNumber(value)) holds = *number != 0;
    if (IsMissingValue(value)) holds = false;
    const bool is_name = key.empty() && (!holds || value.empty());
    if (!is_name && (key.empty() || !holds)) return std::string(cell);
    if (is_name ? !value.empty() : *holds) names.push_back(is_name ? value : key);
  }
  std::ranges::sort(names);
  return names.empty() ? "_" : fmt::to_string(fmt::join(names, "__"));
}

}  // namespace shieldsmith
