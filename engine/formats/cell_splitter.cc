#include "engine/formats/cell_splitter.h"

#include <fmt/format.h>

#include "engine/base/error.h"
#include "engine/base/text.h"

namespace shieldsmith {
namespace {

// A quick test that spares nearly all cells the trimming.
bool IsBareCell(std::string_view cell) {
  const auto is_visible = [](char c) { return c > ' ' && c <= '~'; };
  return !cell.empty() && is_visible(cell.front()) && is_visible(cell.back());
}

}  // namespace

std::span<const std::string_view> CellSplitter::Split(std::string_view line) {
  cells_.clear();
  unescaped_.clear();
  for (size_t start = 0; start <= line.size();) {
    size_t end = EndOfCell(line, start);
    std::string_view cell = line.substr(start, end - start);
    if (!IsBareCell(cell)) cell = Trim(cell);
    if (cell.starts_with('"')) Unquote(line, cell, end);
    cells_.push_back(cell);
    start = end + 1;
  }
  while (!cells_.empty() && cells_.back().empty()) cells_.pop_back();
  return cells_;
}

size_t CellSplitter::EndOfCell(std::string_view line, size_t from) const {
  // Cells are too short for memchr.
  while (from < line.size() && line[from] != separator_) ++from;
  return from;
}

// Leaves the cell as it is if more text follows its closing quote.
void CellSplitter::Unquote(std::string_view line, std::string_view& cell, size_t& end) {
  std::string text;
  size_t at = cell.data() - line.data() + 1;
  for (; at == line.size() || line[at] != '"' || line.substr(at).starts_with("\"\""); ++at) {
    if (at == line.size()) {
      throw InputError(
          fmt::format("the quote that opens cell {} is not closed", cells_.size() + 1));
    }
    text += line[at];
    if (line[at] == '"') ++at;
  }
  const size_t quoted_end = EndOfCell(line, ++at);
  if (!Trim(line.substr(at, quoted_end - at)).empty()) return;
  cell = Trim(unescaped_.emplace_back(std::move(text)));
  end = quoted_end;
}

}  // namespace shieldsmith
