#include "engine/base/cell_splitter.h"

#include <fmt/format.h>

#include <algorithm>

#include "engine/base/error.h"
#include "engine/base/text.h"

namespace shieldsmith {
namespace {

// Whether a cell surely needs no trimming. This quick test spares nearly all cells the slow Trim.
bool IsBareCell(std::string_view cell) {
  const auto is_visible = [](char c) { return c > ' ' && c <= '~'; };
  return !cell.empty() && is_visible(cell.front()) && is_visible(cell.back());
}

}  // namespace

std::optional<char> DeclaredSeparator(std::string_view text) {
  return text.starts_with("sep=") && text.find('\n') == 5 ? std::optional(text[4]) : std::nullopt;
}

std::span<const std::string_view> CellSplitter::TakeRow(std::string_view& text, Prose prose) {
  cells_.clear();
  unescaped_.clear();
  line_count_ = 1;
  const std::string_view row = text;
  size_t end = 0;
  for (size_t start = 0;; start = end + 1) {
    end = EndOfCell(row, start);
    std::string_view cell = row.substr(start, end - start);
    if (!IsBareCell(cell)) cell = Trim(cell);
    if (cell.starts_with('"')) Unquote(row, prose, cell, end);
    cells_.push_back(cell);
    if (end == row.size() || row[end] == '\n') break;
  }
  text.remove_prefix(std::min(end + 1, text.size()));
  while (!cells_.empty() && cells_.back().empty()) cells_.pop_back();
  return cells_;
}

size_t CellSplitter::EndOfCell(std::string_view text, size_t from) const {
  // A plain loop beats memchr here, because cells are short.
  while (from < text.size() && text[from] != separator_ && text[from] != '\n') ++from;
  return from;
}

// Unquotes `cell`, and moves `end` past it. A cell with text after its closing quote is left as is.
void CellSplitter::Unquote(std::string_view text, Prose prose, std::string_view& cell,
                           size_t& end) {
  const bool is_comment = !cells_.empty() && cells_.front().starts_with('#');
  const bool is_prose = prose == Prose::kAll || (prose == Prose::kComments && is_comment);
  std::string content;
  size_t at = cell.data() - text.data() + 1;
  for (; at == text.size() || text[at] != '"' || text.substr(at).starts_with("\"\""); ++at) {
    if (is_prose && (at == text.size() || text[at] == '\n')) return;
    if (at == text.size()) {
      throw InputError(
          fmt::format("the quote that opens cell {} is not closed", cells_.size() + 1));
    }
    content += text[at];
    if (text[at] == '"') ++at;
  }
  const size_t quoted_end = EndOfCell(text, ++at);
  if (!Trim(text.substr(at, quoted_end - at)).empty()) return;
  line_count_ += std::ranges::count(content, '\n');
  cell = Trim(unescaped_.emplace_back(std::move(content)));
  end = quoted_end;
}

}  // namespace shieldsmith
