// Reads CSV tables with a header, as programs write them and as spreadsheets save them.
#pragma once

#include <array>
#include <cstddef>
#include <functional>
#include <initializer_list>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "engine/base/cell_splitter.h"
#include "engine/base/text_file.h"

namespace shieldsmith {

// Parses a number with a decimal comma or a typeset minus, a fraction, or a percentage.
std::optional<double> ParseLocalNumber(std::string_view cell);

// Whether `mark` could be a thousands separator in this number, as in "1,250" or "-12,000".
bool MayGroupThousands(std::string_view cell, char mark = ',');

// Detects ambiguous numbers in a file: "1.250" where other numbers have decimal commas, or "1,250"
// where they have decimal points. Such a number could mean 1250.
class DecimalMarks {
 public:
  struct Ambiguity {
    size_t line;
    std::string cause;
  };

  void Add(std::string_view number, size_t line);
  std::optional<Ambiguity> FindAmbiguity() const;

 private:
  struct Use {
    char mark;
    bool marks_decimals = false;
    size_t line = 0;  // of the first number in which `mark` may separate thousands
    std::string number{};
  };

  std::array<Use, 2> uses_{{{'.'}, {','}}};
};

// Reads a table row by row: Find the columns, then call NextRow and read cells. Accepts commas,
// semicolons or tabs, quotes, empty rows, and titles above the header. Errors name file and line.
class CsvReader {
 public:
  using Column = std::optional<size_t>;  // empty if the file lacks it; its cells then read as ""

  struct Comment {
    std::string text;  // after the "#"
    size_t line;
  };

  // The header is the first row, under any separator, in which `is_header` finds its columns.
  CsvReader(const TextFile& file, const std::function<bool(const CsvReader&)>& is_header);

  bool HasHeader() const { return !header_.empty(); }

  // The column with the first of `names` that the header has, ignoring case. A blank or a hyphen in
  // the header counts as an underscore.
  Column Find(std::initializer_list<std::string_view> names) const;
  const std::vector<std::string>& Header() const { return header_; }

  // Moves to the next row with content. Its cells stay valid until the next call.
  bool NextRow();
  size_t Line() const { return line_; }
  [[noreturn]] void Fail(const std::string& cause) const;

  // A cell's text, without the apostrophe that CsvText puts before a spreadsheet formula.
  std::string_view Text(Column column) const;

  // A cell as a number, in any form that ParseLocalNumber reads. Nothing for an empty cell.
  std::optional<double> Number(Column column);
  const DecimalMarks& MarksOfNumbers() const { return marks_; }

  // A cell as a Boolean: 1 or 0, true or false, yes or no. An empty cell is false.
  bool Truth(Column column) const;

  // The "#" comments read so far, from above and below the header.
  const std::vector<Comment>& Comments() const { return comments_; }

 private:
  bool FindHeader(const std::function<bool(const CsvReader&)>& is_header);
  bool ReadCells();
  bool TakeComment();
  std::string_view Cell(Column column) const;

  const TextFile& file_;
  CellSplitter splitter_{','};
  std::string_view rest_;
  size_t line_ = 0;
  size_t next_line_ = 1;
  bool starts_with_quote_ = false;
  std::vector<std::string> header_;
  std::span<const std::string_view> cells_;  // owned by `splitter_`
  std::vector<Comment> comments_;
  DecimalMarks marks_;
};

}  // namespace shieldsmith
