// Finds where an expression over a model's variables or constants ends within a formula. The parser
// treats it as one opaque name, which the model or Storm evaluates later.
#pragma once

#include <cstddef>
#include <string>
#include <string_view>

namespace shieldsmith {

// The length of the comparison that starts `text`, such as "min(x,y) + 1 >= K", or 0 if none does.
// Set `ends_at_colon` between the "?" and the ":" of a conditional.
size_t LengthOfComparison(std::string_view text, bool ends_at_colon = false);

// The length of the step bound that starts `text`, such as "10" or "2 * (T-1)".
size_t LengthOfBound(std::string_view text);

// Normalises an expression by removing all blanks, except one between two words.
std::string WithoutIdleBlanks(std::string_view expression);

// Whether a proposition compares variables, as "x+y>3" does.
bool IsComparison(std::string_view proposition);

}  // namespace shieldsmith
