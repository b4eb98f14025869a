#include "engine/base/csv.h"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>

namespace shieldsmith {
namespace {

constexpr size_t kMaxRowsAboveHeader = 1000;

std::string ColumnKey(std::string_view name) {
  std::string key = Lowercase(name);
  std::ranges::replace_if(
      key, [](char c) { return c == ' ' || c == '-'; }, '_');
  return key;
}

}  // namespace

std::optional<double> ParseLocalNumber(std::string_view cell) {
  constexpr std::string_view kMinusSign = "\xe2\x88\x92";
  std::string text(cell);
  if (text.starts_with(kMinusSign)) text.replace(0, kMinusSign.size(), "-");
  std::ranges::replace(text, ',', '.');
  if (text.ends_with('%')) text.replace(text.size() - 1, 1, "/100");
  const std::vector<std::string_view> parts = Split(text, "/");
  const std::optional<double> above = ParseNumber(parts.front());
  const std::optional<double> below = parts.size() == 1 ? 1 : ParseNumber(parts.back());
  if (parts.size() > 2 || !above || !below || *below < 1) return std::nullopt;
  return *above / *below;
}

bool MayGroupThousands(std::string_view cell, char mark) {
  const size_t at = cell.find(mark);
  if (at == std::string_view::npos || cell.size() != at + 4) return false;
  const size_t digit = cell.find_first_of("0123456789");
  return digit < at && at - digit <= 3 && cell[digit] != '0' &&
         std::ranges::all_of(cell.substr(at + 1), IsDigit);
}

void DecimalMarks::Add(std::string_view number, size_t line) {
  for (Use& use : uses_) {
    if (number.find(use.mark) == std::string_view::npos) continue;
    if (!MayGroupThousands(number, use.mark)) {
      use.marks_decimals = true;
    } else if (use.line == 0) {
      use.line = line;
      use.number = number;
    }
  }
}

std::optional<DecimalMarks::Ambiguity> DecimalMarks::FindAmbiguity() const {
  for (const auto& [use, other] : {std::pair(uses_[0], uses_[1]), {uses_[1], uses_[0]}}) {
    if (use.line == 0 || (!other.marks_decimals && other.line == 0)) continue;
    return Ambiguity{use.line,
                     fmt::format("the '{}' in {} may group thousands, as other numbers have "
                                 "a '{}'. Write it without, or use one decimal mark",
                                 use.mark, Quoted(use.number), other.mark)};
  }
  return std::nullopt;
}

CsvReader::CsvReader(const TextFile& file, const std::function<bool(const CsvReader&)>& is_header)
    : file_(file) {
  const std::string_view text = file.text;
  const std::optional<char> declared = DeclaredSeparator(text);
  for (const char separator : declared ? std::string(1, *declared) : ",;\t") {
    splitter_ = CellSplitter(separator);
    rest_ = text;
    next_line_ = 1;
    comments_.clear();
    if (FindHeader(is_header)) return;
  }
  rest_ = {};
}

bool CsvReader::FindHeader(const std::function<bool(const CsvReader&)>& is_header) {
  for (size_t rows = 0; rows < kMaxRowsAboveHeader && ReadCells();) {
    if (cells_.empty()) continue;
    for (const std::string_view cell : cells_) header_.push_back(ColumnKey(cell));
    if (is_header(*this)) return true;
    header_.clear();
    if (!TakeComment()) ++rows;
  }
  return false;
}

CsvReader::Column CsvReader::Find(std::initializer_list<std::string_view> names) const {
  for (const std::string_view name : names) {
    const std::string key = ColumnKey(name);
    const auto found = std::ranges::find(header_, key);
    if (found == header_.end()) continue;
    if (std::ranges::count(header_, key) > 1) Fail("two columns are named " + Quoted(name));
    return found - header_.begin();
  }
  return std::nullopt;
}

bool CsvReader::NextRow() {
  while (ReadCells()) {
    if (cells_.empty() || TakeComment()) continue;
    if (cells_.size() > header_.size()) {
      Fail(fmt::format("this row has {} cells, but the header has {}", cells_.size(),
                       header_.size()));
    }
    return true;
  }
  return false;
}

void CsvReader::Fail(const std::string& cause) const { throw InputError(file_.At(line_), cause); }

bool CsvReader::ReadCells() {
  if (rest_.empty()) return false;
  line_ = next_line_;
  starts_with_quote_ = rest_.starts_with('"');
  try {
    cells_ = splitter_.TakeRow(rest_, HasHeader() ? Prose::kComments : Prose::kAll);
  } catch (const InputError& error) {
    Fail(error.what());
  }
  next_line_ += splitter_.LineCount();
  return true;
}

// Stores the row if it is a comment. Below the header, "#3,up,..." is data, but "# a, b" is a
// comment, whose cells are joined again.
bool CsvReader::TakeComment() {
  const std::string_view first = cells_.front();
  if (!first.starts_with('#')) return false;
  const bool is_prose = !starts_with_quote_ && first.starts_with("# ");
  if (HasHeader() && cells_.size() > 1 && !is_prose) return false;
  const std::string text = fmt::to_string(fmt::join(cells_, ","));
  comments_.push_back({std::string(Trim(std::string_view(text).substr(1))), line_});
  return true;
}

std::string_view CsvReader::Cell(Column column) const {
  return column && *column < cells_.size() ? cells_[*column] : std::string_view();
}

std::string_view CsvReader::Text(Column column) const {
  const std::string_view cell = Cell(column);
  const bool is_guarded = cell.starts_with('\'') && cell.find_first_of("=+-@", 1) == 1;
  return is_guarded ? cell.substr(1) : cell;
}

std::optional<double> CsvReader::Number(Column column) {
  const std::string_view cell = Text(column);
  if (cell.empty()) return std::nullopt;
  marks_.Add(cell, line_);
  if (const std::optional<double> plain = ParseNumber(cell)) return plain;
  const std::optional<double> number = ParseLocalNumber(cell);
  if (!number) Fail(fmt::format("the {} {} is not a number", header_[*column], Quoted(cell)));
  if (splitter_.Separator() == ',' && MayGroupThousands(cell)) {
    Fail(fmt::format("the comma in the {} {} could mark decimals or thousands; write it without",
                     header_[*column], Quoted(cell)));
  }
  return number;
}

bool CsvReader::Truth(Column column) const {
  const std::string_view cell = Cell(column);
  if (const std::optional<bool> truth = ParseTruth(cell)) return *truth;
  Fail(fmt::format("{} must be 0 or 1, or true or false, not {}", header_[*column], Quoted(cell)));
}

}  // namespace shieldsmith
