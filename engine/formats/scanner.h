#pragma once

#include <string>
#include <string_view>

#include "engine/base/text_file.h"

namespace shieldsmith {

// The tokens of DOT and PRISM. Blanks and C-style comments between them are skipped.
class Scanner {
 public:
  // `advice` ends each error message.
  Scanner(const TextFile& file, std::string advice)
      : file_(file), rest_(file.text), advice_(std::move(advice)) {}

  bool AtEnd();
  bool Sees(std::string_view sign);
  bool Take(std::string_view sign);
  void Expect(std::string_view sign);

  // A name or a number, or nothing if none comes next.
  std::string_view PeekWord();
  bool TakeWord(std::string_view word) { return PeekWord() == word && Take(word); }
  std::string_view ExpectWord(std::string_view what);

  // Between double quotes, in which a backslash escapes a quote or a backslash.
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
