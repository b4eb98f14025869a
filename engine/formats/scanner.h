#pragma once

#include <string>
#include <string_view>

#include "engine/base/text_file.h"

namespace shieldsmith {

// A tokeniser for DOT and PRISM files, which skips whitespace and comments. Sees tests the next
// token, Take also consumes it, and Expect throws an InputError if it is not there.
class Scanner {
 public:
  // `advice` is appended to every error message.
  Scanner(const TextFile& file, std::string advice)
      : file_(file), rest_(file.text), advice_(std::move(advice)) {}

  bool AtEnd();
  bool Sees(std::string_view sign);
  bool Take(std::string_view sign);
  void Expect(std::string_view sign);

  // The next name or number, without consuming it. Empty if something else comes next.
  std::string_view PeekWord();
  bool TakeWord(std::string_view word) { return PeekWord() == word && Take(word); }
  std::string_view ExpectWord(std::string_view what);

  // Consumes a string in double quotes, in which a backslash escapes a quote or a backslash.
  std::string ExpectString();

  Origin Here() const { return file_.At(line_); }
  size_t Line() const { return line_; }
  [[noreturn]] void Fail(std::string_view cause) const;
  [[noreturn]] void FailExpecting(std::string_view what);

 private:
  void SkipBlanks();
  void Skip(size_t length);

  const TextFile& file_;
  std::string_view rest_;
  std::string advice_;
  size_t line_ = 1;
};

}  // namespace shieldsmith
