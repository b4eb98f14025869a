#pragma once

#include <deque>
#include <span>
#include <string>
#include <string_view>
#include <vector>

namespace shieldsmith {

// The cells of a line of CSV, trimmed and unquoted.
class CellSplitter {
 public:
  explicit CellSplitter(char separator) : separator_(separator) {}

  // The cells stay valid until the next call. Empty ones at the end are padding, and are dropped.
  std::span<const std::string_view> Split(std::string_view line);

 private:
  size_t EndOfCell(std::string_view line, size_t from) const;
  void Unquote(std::string_view line, std::string_view& cell, size_t& end);

  char separator_;
  std::vector<std::string_view> cells_;
  std::deque<std::string> unescaped_;
};

}  // namespace shieldsmith
