// Splits rows of CSV into cells, which are trimmed and unquoted.
#pragma once

#include <cstddef>
#include <cstdint>
#include <deque>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

namespace shieldsmith {

// The separator that a first line such as "sep=;" declares, as Excel writes it.
std::optional<char> DeclaredSeparator(std::string_view text);

// Which rows count as free text. In free text, a quote that is not closed on its line is an
// ordinary character, so that a stray quote cannot swallow the lines below.
enum class Prose : uint8_t { kNone, kComments, kAll };

class CellSplitter {
 public:
  explicit CellSplitter(char separator) : separator_(separator) {}

  // Removes the first row from `text`, and returns its cells without trailing empty ones. The cells
  // stay valid until the next call.
  std::span<const std::string_view> TakeRow(std::string_view& text, Prose prose);
  std::span<const std::string_view> Split(std::string_view line) {
    return TakeRow(line, Prose::kNone);
  }

  char Separator() const { return separator_; }

  // How many lines the last row spanned. A quoted cell may hold line breaks.
  size_t LineCount() const { return line_count_; }

 private:
  size_t EndOfCell(std::string_view text, size_t from) const;
  void Unquote(std::string_view text, Prose prose, std::string_view& cell, size_t& end);

  char separator_;
  size_t line_count_ = 0;
  std::vector<std::string_view> cells_;
  std::deque<std::string> unescaped_;
};

}  // namespace shieldsmith
