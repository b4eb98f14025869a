// Parses numbers, arrays, sets and dicts as Python, NumPy and PyTorch print them into a log.
#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace shieldsmith {

// Whether a cell is empty, or a missing value as Python, pandas, R and spreadsheets write it.
bool IsMissingValue(std::string_view cell);

// Unwraps an array or tuple of one number or truth value, as in "[1.]" or "(1,)". Any other cell is
// returned unchanged.
std::string_view WithoutBrackets(std::string_view cell);

// Whether a cell is an array whose middle NumPy has left out, as in "[0 0 0 ... 0 0 0]".
bool IsElidedArray(std::string_view cell);

// Normalises a logged state or action: "3.0", "3.000e+00" and "[3]" all become "3". This joins more
// spellings than CanonicalName, which cannot change because stored results depend on it.
std::string LoggedName(std::string_view cell);

struct PrintedItem {
  std::string_view key;  // empty unless the item is in a dict
  std::string_view value;
};

// The innermost values of "[0. 1.]", "{'wet', 'unsafe'}", "{'cost': 0}" or "tensor([0.])", without
// their quotes. Nothing for a cell that is no such collection.
std::optional<std::vector<PrintedItem>> ItemsOfCollection(std::string_view cell);

// Turns a set or list of propositions, or a dict of their truth values, into one label such as
// "unsafe__wet", or "_" if none holds. Any other cell is returned unchanged.
std::string LoggedLabel(std::string_view cell);

}  // namespace shieldsmith
