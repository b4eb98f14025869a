#include "engine/spec/expression.h"

#include <algorithm>
#include <array>

#include "engine/base/text.h"

namespace shieldsmith {
namespace {

constexpr std::string_view kFormulaBlanks = " \t\r\n";
constexpr std::string_view kArithmeticSigns = "+-*/^%";
constexpr std::string_view kRelationSigns = "=<>";

bool IsOneOf(char c, std::string_view signs) { return signs.find(c) != std::string_view::npos; }

size_t LengthOfWord(std::string_view text) {
  return std::ranges::find_if_not(text, IsWordByte) - text.begin();
}

size_t AfterBlanks(std::string_view text, size_t at) {
  return std::min(text.find_first_not_of(kFormulaBlanks, at), text.size());
}

bool StartsWithArrow(std::string_view text) {
  return text.starts_with("->") || text.starts_with("=>") || text.starts_with("<->") ||
         text.starts_with("<=>");
}

// Whether `rest` starts with an operator of the formula, and not more of the comparison. Where an
// operand is due, a letter such as W is a variable, and a "!" belongs to the comparison.
bool EndsComparison(std::string_view rest, bool is_first, bool wants_operand) {
  const char c = rest.front();
  if (StartsWithArrow(rest) || IsOneOf(c, "&|)?\"")) return true;
  const bool is_temporal = LengthOfWord(rest) == 1 && IsOneOf(c, is_first ? "GFX" : "UWRGFX");
  return !wants_operand && (is_temporal || (c == '!' && !rest.starts_with("!=")));
}

// The position after the number, name, call or bracket that starts at `at`, or `at` if none does.
size_t AfterOperand(std::string_view text, size_t at) {
  constexpr std::array<std::string_view, 8> kFunctions{"min",   "max", "floor", "ceil",
                                                       "round", "pow", "mod",   "log"};
  const std::string_view word = text.substr(at, LengthOfWord(text.substr(at)));
  size_t end = at + word.size();
  if (ParseCount(word) && text.substr(end).starts_with('.') &&
      !text.substr(end).starts_with("..")) {
    return end + 1 + LengthOfWord(text.substr(end + 1));
  }
  if (!word.empty() && std::ranges::count(kFunctions, word) == 0) return end;
  end = AfterBlanks(text, end);
  for (size_t depth = 0; end < text.size() && (depth > 0 || text[end] == '('); ++end) {
    if (text[end] == '(') ++depth;
    if (text[end] == ')' && --depth == 0) return end + 1;
  }
  return at + word.size();
}

}  // namespace

size_t LengthOfComparison(std::string_view text, bool ends_at_colon) {
  if (text.empty() || IsOneOf(text.front(), "=<>!")) return 0;
  bool compares = false;
  bool wants_operand = false;
  size_t before_equals = 0;  // where to stop in x>0 = "far", which compares two truth values
  size_t depth = 0;
  size_t at = 0;
  while (at < text.size()) {
    const std::string_view rest = text.substr(at);
    const char c = rest.front();
    const bool is_colon = c == ':' && ends_at_colon;
    if (depth == 0 && (is_colon || EndsComparison(rest, at == 0, wants_operand))) break;
    // A quoted label or "<=>" cannot be inside a Storm expression, so the comparison ended earlier.
    if (c == '"' || rest.starts_with("<=>")) return before_equals;
    const bool is_equals = rest.starts_with("!=") || (c == '=' && !IsOneOf(text[at - 1], "<>!"));
    if (depth == 0 && compares && is_equals) before_equals = at;
    compares |= depth == 0 && IsOneOf(c, kRelationSigns);
    if (!IsOneOf(c, kFormulaBlanks) && c != '!') {
      wants_operand = IsOneOf(c, kRelationSigns) || IsOneOf(c, kArithmeticSigns);
    }
    depth = depth + (c == '(' ? 1 : 0) - (c == ')' ? 1 : 0);
    at += std::max<size_t>(LengthOfWord(rest), 1);
  }
  if (wants_operand && text.substr(at).starts_with('"')) return before_equals;
  return compares && depth == 0 ? at : 0;
}

size_t LengthOfBound(std::string_view text) {
  for (size_t length = 0, at = 0;;) {
    const size_t end = AfterOperand(text, at);
    if (end == at) return length;
    length = end;
    at = AfterBlanks(text, end);
    if (at == text.size() || !IsOneOf(text[at], kArithmeticSigns)) return length;
    at = AfterBlanks(text, at + 1);
  }
}

std::string WithoutIdleBlanks(std::string_view expression) {
  std::string tight;
  for (size_t at = 0, next = 0; (next = AfterBlanks(expression, at)) < expression.size();
       at = next + 1) {
    if (next > at && !tight.empty() && IsWordByte(tight.back()) && IsWordByte(expression[next])) {
      tight += ' ';
    }
    tight += expression[next];
  }
  return tight;
}

bool IsComparison(std::string_view proposition) {
  return !proposition.empty() && LengthOfComparison(proposition) == proposition.size();
}

}  // namespace shieldsmith
