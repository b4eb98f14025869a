#include "engine/base/text.h"

#include <algorithm>
#include <charconv>
#include <cmath>

namespace shieldsmith {
namespace {

bool ContinuesCharacter(char byte) { return (static_cast<unsigned char>(byte) & 0xc0) == 0x80; }

template <typename Number>
std::optional<Number> ParseWhole(std::string_view text) {
  text = Trim(text);
  if (text.starts_with('+') && !text.starts_with("+-")) text.remove_prefix(1);
  Number number{};
  const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), number);
  if (error != std::errc() || end != text.data() + text.size()) return std::nullopt;
  return number;
}

}  // namespace

std::string_view Trim(std::string_view text) {
  constexpr std::string_view kNoBreakSpace = "\xc2\xa0";
  while (!text.empty()) {
    if (text.front() == ' ' || text.front() == '\t') {
      text.remove_prefix(1);
    } else if (text.back() == ' ' || text.back() == '\t') {
      text.remove_suffix(1);
    } else if (text.starts_with(kNoBreakSpace)) {
      text.remove_prefix(kNoBreakSpace.size());
    } else if (text.ends_with(kNoBreakSpace)) {
      text.remove_suffix(kNoBreakSpace.size());
    } else {
      break;
    }
  }
  return text;
}

std::string Lowercase(std::string_view text) {
  std::string lower(text);
  for (char& c : lower) {
    if (c >= 'A' && c <= 'Z') c = static_cast<char>(c - 'A' + 'a');
  }
  return lower;
}

std::vector<std::string_view> Split(std::string_view text, std::string_view separator) {
  std::vector<std::string_view> parts;
  for (size_t end = 0; end != std::string_view::npos;) {
    end = text.find(separator);
    parts.push_back(Trim(text.substr(0, end)));
    if (end != std::string_view::npos) text.remove_prefix(end + separator.size());
  }
  return parts;
}

std::vector<std::string> SplitList(std::string_view text) {
  std::vector<std::string> items(1);
  int depth = 0;
  for (const char c : text) {
    depth += static_cast<int>(c == '[') - static_cast<int>(c == ']');
    if (c == ',' && depth == 0) {
      items.emplace_back();
    } else {
      items.back() += c;
    }
  }
  for (std::string& item : items) item = std::string(Trim(item));
  return items;
}

std::vector<std::string_view> Characters(std::string_view text) {
  std::vector<std::string_view> characters;
  while (!text.empty()) {
    size_t length = 1;
    while (length < text.size() && ContinuesCharacter(text[length])) ++length;
    characters.push_back(text.substr(0, length));
    text.remove_prefix(length);
  }
  return characters;
}

std::optional<double> ParseNumber(std::string_view text) {
  // Most numbers in a log are small integers, and parsing an integer is faster than a double.
  // Zero takes the slow way, so that "-0" keeps its sign.
  int32_t whole = 0;
  const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), whole);
  if (error == std::errc() && end == text.data() + text.size() && whole != 0) return whole;
  const std::optional<double> number = ParseWhole<double>(text);
  return number && std::isfinite(*number) ? number : std::nullopt;
}

std::optional<uint64_t> ParseCount(std::string_view text) { return ParseWhole<uint64_t>(text); }

std::optional<bool> ParseTruth(std::string_view text) {
  if (text.empty() || text == "0") return false;
  std::string word = Lowercase(text);
  std::ranges::replace(word, ',', '.');
  const std::optional<double> number = ParseNumber(word);
  if (number == 1 || word == "true" || word == "yes") return true;
  if (number == 0 || word == "false" || word == "no") return false;
  return std::nullopt;
}

std::string CanonicalName(std::string_view name) {
  constexpr std::string_view kBetweenNumbers = "()[], ";
  std::string canonical;
  for (std::string_view rest = name; !rest.empty();) {
    const size_t length = std::max<size_t>(rest.find_first_of(kBetweenNumbers), 1);
    const bool is_gap = kBetweenNumbers.find(rest.front()) != std::string_view::npos;
    std::string_view part = rest.substr(0, length);
    rest.remove_prefix(part.size());
    if (!is_gap && !ParseNumber(part)) return std::string(name);
    if (part.ends_with(".0") && part.size() > 2) part.remove_suffix(2);
    canonical += part == "-0" ? "0" : part;
  }
  return canonical;
}

std::string Quoted(std::string_view text) {
  size_t length = std::min<size_t>(text.size(), 80);
  while (length < text.size() && length > 0 && ContinuesCharacter(text[length])) --length;
  std::string shown(text.substr(0, length));
  std::ranges::replace_if(
      shown, [](unsigned char c) { return c < ' ' || c == 0x7f; }, '?');
  return "'" + shown + (length < text.size() ? "...'" : "'");
}

std::string CsvText(std::string_view text) {
  std::string cell = text.find_first_of("=+-@\t\r") == 0 ? "'" : "";
  for (const char c : text) cell.append(c == '"' ? 2 : 1, c);
  const bool is_plain =
      !cell.starts_with('#') && cell.find_first_of(",;\"\n\r\t") == std::string::npos;
  return is_plain ? cell : '"' + cell + '"';
}

}  // namespace shieldsmith
