// Numbers, arrays, sets and dicts as Python, NumPy and PyTorch print them into a log's cells.
#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace shieldsmith {

// An empty cell, or a missing value as Python, pandas, R and spreadsheets write it.
bool IsMissingValue(std::string_view cell);

// The number or truth value in an array or tuple of one, as in "[1.]" or "(1,)". Any other cell
// stays as it is.
std::string_view WithoutBrackets(std::string_view cell);

// Whether this is an array whose middle NumPy has left out, as in "[0 0 0 ... 0 0 0]".
bool IsElidedArray(std::string_view cell);

// One spelling for a logged state or action: "3.0", "3.000e+00" and "[3]" are all "3". It joins
// more spellings than CanonicalName, which must stay as it is for the tables in stored results.
std::string LoggedName(std::string_view cell);

struct PrintedItem {
  std::string_view key;  // in a dict
  std::string_view value;
};

// The innermost values of "[0. 1.]", "{'wet', 'unsafe'}", "{'cost': 0}" or "tensor([0.])", without
// their quotes. Nothing for a cell that is no such collection.
std::optional<std::vector<PrintedItem>> ItemsOfCollection(std::string_view cell);

// A set or list of propositions, or a dict of their truth values, as one label such as
// "unsafe__wet". That is "_" if none holds. Any other cell stays as it is.
std::string LoggedLabel(std::string_view cell);

}  // namespace shieldsmith
