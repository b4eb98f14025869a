#include "engine/formats/scanner.h"

#include <fmt/format.h>

#include <algorithm>

namespace shieldsmith {

bool Scanner::AtEnd() {
  SkipBlanks();
  return rest_.empty();
}

bool Scanner::Sees(std::string_view sign) { return !AtEnd() && rest_.starts_with(sign); }

bool Scanner::Take(std::string_view sign) {
  if (!Sees(sign)) return false;
  rest_.remove_prefix(sign.size());
  return true;
}

void Scanner::Expect(std::string_view sign) {
  if (!Take(sign)) FailExpecting(Quoted(sign));
}

std::string_view Scanner::PeekWord() {
  SkipBlanks();
  const auto continues = [&](size_t at) {
    const char c = rest_[at];
    if (c == '.') return !rest_.substr(at).starts_with("..") && (at == 0 || rest_[at - 1] != '.');
    if (c != '-' && c != '+') return IsWordByte(c);
    const bool is_exponent = at > 1 && IsDigit(rest_[0]) && (rest_[at - 1] | 0x20) == 'e';
    return (is_exponent || (at == 0 && c == '-')) && at + 1 < rest_.size() &&
           IsDigit(rest_[at + 1]);
  };
  size_t length = 0;
  while (length < rest_.size() && continues(length)) ++length;
  return rest_.substr(0, length);
}

std::string_view Scanner::ExpectWord(std::string_view what) {
  const std::string_view word = PeekWord();
  if (word.empty()) FailExpecting(what);
  rest_.remove_prefix(word.size());
  return word;
}

std::string Scanner::ExpectString() {
  Expect("\"");
  std::string text;
  for (size_t at = 0; at < rest_.size(); ++at) {
    if (rest_[at] == '"') {
      Skip(at + 1);
      return text;
    }
    const std::string_view pair = rest_.substr(at, 2);
    if (pair == "\\\"" || pair == "\\\\" || pair == "\\\n") ++at;
    if (pair != "\\\n") text += rest_[at];
  }
  Fail("a quote is not closed");
}

void Scanner::Fail(std::string_view cause) const {
  throw InputError(Here(), std::string(cause) + advice_);
}

void Scanner::FailExpecting(std::string_view what) {
  Fail(fmt::format(
      "expected {}, but found {}", what,
      AtEnd() ? "the end of the file" : Quoted(Trim(rest_.substr(0, rest_.find('\n'))))));
}

void Scanner::SkipBlanks() {
  while (!rest_.empty()) {
    if (rest_[0] == ' ' || rest_[0] == '\t' || rest_[0] == '\n') {
      Skip(1);
    } else if (rest_.starts_with("\xc2\xa0")) {
      Skip(2);
    } else if (rest_.starts_with("//") || rest_[0] == '#') {
      Skip(std::min(rest_.find('\n'), rest_.size()));
    } else if (rest_.starts_with("/*")) {
      const size_t end = rest_.find("*/", 2);
      if (end == std::string_view::npos) Fail("a comment is not closed");
      Skip(end + 2);
    } else {
      return;
    }
  }
}

void Scanner::Skip(size_t length) {
  line_ += std::ranges::count(rest_.substr(0, length), '\n');
  rest_.remove_prefix(length);
}

}  // namespace shieldsmith
