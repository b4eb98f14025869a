// Small helpers for UTF-8 text.
#pragma once

#include <algorithm>
#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace shieldsmith {

inline bool IsDigit(char c) { return c >= '0' && c <= '9'; }
inline bool IsLetter(char c) { return (c >= 'a' && c <= 'z') || (c >= 'A' && c <= 'Z'); }

// Whether a byte can be part of a name: a letter, a digit, an underscore, or beyond ASCII.
inline bool IsWordByte(char c) {
  return IsDigit(c) || IsLetter(c) || c == '_' || static_cast<unsigned char>(c) >= 0x80;
}

// Whether the text is made of such bytes, and does not begin with a digit.
inline bool IsIdentifier(std::string_view text) {
  return !text.empty() && !IsDigit(text.front()) && std::ranges::all_of(text, IsWordByte);
}

// Removes blanks, tabs and no-break spaces at both ends.
std::string_view Trim(std::string_view text);

std::string Lowercase(std::string_view text);

// Splits at each separator and trims the parts. Empty parts are kept.
std::vector<std::string_view> Split(std::string_view text, std::string_view separator);

// Splits at the commas that are outside square brackets, and trims the parts.
std::vector<std::string> SplitList(std::string_view text);

// Splits UTF-8 text into its code points.
std::vector<std::string_view> Characters(std::string_view text);

// These parsers give nothing unless the whole text is one finite number.
std::optional<double> ParseNumber(std::string_view text);
std::optional<uint64_t> ParseCount(std::string_view text);

// Parses 1 or 0, true or false, yes or no, in any case. Empty text is false.
std::optional<bool> ParseTruth(std::string_view text);

// Normalises the name of a state or an action. pandas writes 3 as 3.0, so 3.0 becomes 3, also
// inside a tuple or an array. Any other name, such as 3.10 or v3.0, is unchanged.
std::string CanonicalName(std::string_view name);

// Quotes user text for a message: shortened, and with control characters replaced.
std::string Quoted(std::string_view text);

// Escapes text as a CSV cell. Text that a spreadsheet would run as a formula gets an apostrophe.
std::string CsvText(std::string_view text);

}  // namespace shieldsmith
