#include "engine/formats/trace_file.h"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <set>
#include <utility>

#include "engine/base/cell_splitter.h"
#include "engine/base/printed_values.h"
#include "engine/formats/json_lines.h"
#include "engine/formats/known_steps.h"
#include "engine/formats/log_checks.h"

namespace shieldsmith {
namespace {

constexpr std::string_view kSeparators = ",;\t";
constexpr size_t kNotFound = std::string_view::npos;

// Refuses a quoted cell that contains whole rows: two stray quotes would hide the steps between.
void CheckNoRowIsQuoted(std::span<const std::string_view> cells, char separator) {
  for (const std::string_view cell : cells) {
    const std::vector<std::string_view> lines = Split(cell, "\n");
    const auto looks_like_a_row = [&](std::string_view line) {
      return std::ranges::count(line, separator) + 1 == std::ssize(cells);
    };
    const bool is_array = ItemsOfCollection(cell).has_value();
    if (is_array || std::none_of(lines.begin() + 1, lines.end(), looks_like_a_row)) continue;
    throw InputError("a quote opens here, and is closed only after further rows");
  }
}

// Reads the non-empty rows of a CSV file. A quoted cell may span lines, as pandas writes long
// arrays.
RowReader RowsOfFile(const TextFile& file, char separator) {
  return RowReader([&file, rest = std::string_view(file.text), next_line = size_t{1},
                    splitter = CellSplitter(separator)]() mutable -> std::optional<TableRow> {
    while (!rest.empty()) {
      const size_t line = next_line;
      std::span<const std::string_view> cells;
      try {
        cells = splitter.TakeRow(rest, Prose::kComments);
        if (splitter.LineCount() > 1) CheckNoRowIsQuoted(cells, splitter.Separator());
      } catch (const InputError& error) {
        throw InputError(file.At(line), error.what());
      }
      next_line += splitter.LineCount();
      if (!cells.empty() && !(line == 1 && DeclaredSeparator(file.text))) {
        return TableRow{cells, line};
      }
    }
    return std::nullopt;
  });
}

// Recognises the rows of a trace file that are no traces: comments, and titles. A title is a lone
// cell above the traces with which no trace starts.
class Remarks {
 public:
  Remarks(RowReader rows, ModelType type) : is_mealy_(type == ModelType::kMealy) {
    std::set<std::string, std::less<>> titles;
    std::optional<TableRow> row;
    while ((row = rows()) && (row->cells.size() == 1 || IsComment(row->cells))) {
      if (!IsComment(row->cells)) titles.emplace(row->cells.front());
    }
    has_plain_rows_ = row.has_value();
    if (!row) return;
    first_trace_ = row->line;
    for (; row && !titles.empty(); row = rows()) {
      if (const auto start = titles.find(row->cells.front()); start != titles.end() && !is_mealy_) {
        titles.erase(start);
      }
    }
    titles_ = std::move(titles);
  }

  bool Has(const TableRow& row) const {
    return has_plain_rows_ && (IsComment(row.cells) ||
                               (row.line < first_trace_ && titles_.contains(row.cells.front())));
  }

 private:
  // A Mealy trace begins with an action, which may be called "#" or "#1" without being a comment.
  bool IsComment(std::span<const std::string_view> cells) const {
    return IsCommentRow(cells) &&
           (!is_mealy_ || cells.size() == 1 || cells.front().find(' ') != kNotFound);
  }

  bool is_mealy_;
  bool has_plain_rows_ = false;
  size_t first_trace_ = 0;
  std::set<std::string, std::less<>> titles_;
};

// Warns of near-duplicate action names, and of a first trace that may really be a header.
void AddTraceWarnings(const RowReader& rows, bool has_header, const std::string& source,
                      Traces& traces) {
  traces.warnings = ActionWarnings(traces.alphabet.actions);
  if (has_header || !FirstRowStandsAlone(rows)) return;
  traces.warnings.push_back(fmt::format(
      "{}: the first trace shares no cell with any other. If it is a header, remove it, or name "
      "the columns of a step log with --columns",
      source));
}

Traces ParseWith(const TextFile& file, ModelType type, char separator, const ColumnNames& columns) {
  const RowReader rows = RowsOfFile(file, separator);
  const Remarks remarks(rows, type);
  const RowReader without_remarks([&remarks, rest = rows]() mutable {
    std::optional<TableRow> row = rest();
    while (row && remarks.Has(*row) && !IsStepLogHeader(*row)) row = rest();
    return row;
  });
  const std::optional<TableHeader> header = FindHeader(without_remarks, file.name, columns);
  if (header && header->is_step_log) {
    return TracesOf(ReadStepLog(*header, rows, type, file.name), type);
  }

  Traces traces(type);
  CellSplitter splitter(separator);
  KnownSteps known(type, separator);
  file.ForEachLine([&](std::string_view line, size_t number) {
    if ((number == 1 && DeclaredSeparator(file.text)) || (header && number == header->line)) return;
    try {
      if (const auto trace = traces.has_several_starts ? std::nullopt : known.Recall(line)) {
        traces.Add(*trace);
      } else if (const auto cells = splitter.Split(line);
                 !cells.empty() && !remarks.Has({cells, number})) {
        if (const auto empty = std::ranges::find(cells, ""); empty != cells.end()) {
          throw InputError(fmt::format("cell {} is empty", empty - cells.begin() + 1));
        }
        traces.AddCells(cells);
        if (!traces.has_several_starts) known.RememberMissedLine(traces);
      }
    } catch (const InputError& error) {
      throw InputError(file.At(number), error.what());
    }
  });
  if (traces.Size() == 0) throw InputError(file.At(1), "the file has no traces");
  AddTraceWarnings(without_remarks, header.has_value(), file.name, traces);
  return traces;
}

// Whether `separator` occurs in `line` outside quotes. A tab beside another separator, or at either
// end of the line, is only whitespace.
bool Separates(std::string_view line, char separator) {
  line = Trim(line);
  bool in_quotes = false;
  char before = ',';  // the last character other than a blank
  for (size_t at = 0; at < line.size(); ++at) {
    const char c = line[at];
    const bool starts_cell = kSeparators.find(before) != kNotFound;
    if (c == '"' && (in_quotes || starts_cell || before == '"')) in_quotes = !in_quotes;
    if (c == separator && !in_quotes &&
        (c != '\t' || (!starts_cell && Trim(line.substr(at)).find_first_of(",;") != 0))) {
      return true;
    }
    if (c != ' ') before = c;
  }
  return false;
}

// The separators that occur in the most lines. Rarer ones are taken to be part of some label.
std::string LikelySeparators(const TextFile& file) {
  if (file.text.find(';') == kNotFound && file.text.find('\t') == kNotFound) return ",";
  std::array<size_t, kSeparators.size()> lines{};
  file.ForEachLine([&](std::string_view line, size_t) {
    for (size_t i = 0; i < lines.size(); ++i) lines[i] += Separates(line, kSeparators[i]) ? 1 : 0;
  });
  std::string likely;
  for (size_t i = 0; i < lines.size(); ++i) {
    if (lines[i] > 0 && lines[i] == std::ranges::max(lines)) likely += kSeparators[i];
  }
  return likely.empty() ? "," : likely;
}

// Calls `parse` with each likely separator, and throws unless exactly one of the calls succeeds.
template <typename Parse>
auto WithTheSeparator(const TextFile& file, std::optional<char> separator, Parse parse) {
  if (!separator) separator = DeclaredSeparator(file.text);
  const std::string candidates = separator ? std::string(1, *separator) : LikelySeparators(file);
  std::vector<decltype(parse(','))> readings;
  std::exception_ptr first_error;
  for (const char candidate : candidates) {
    try {
      readings.push_back(parse(candidate));
    } catch (const InputError&) {
      if (!first_error) first_error = std::current_exception();
    }
  }
  if (readings.empty()) std::rethrow_exception(first_error);
  if (readings.size() > 1) {
    throw InputError(file.At(1),
                     "more than one of comma, semicolon and tab could be the separator; name it "
                     "with --separator");
  }
  return std::move(readings.front());
}

RowReader RowsOfCells(const std::vector<std::vector<std::string>>& rows) {
  return RowReader([&rows, next = size_t{0},
                    cells = std::vector<std::string_view>()]() mutable -> std::optional<TableRow> {
    if (next == rows.size()) return std::nullopt;
    cells.assign(rows[next].begin(), rows[next].end());
    return TableRow{cells, ++next};
  });
}

StepLog StepLogOf(const RowReader& rows, const std::string& source, const ColumnNames& columns,
                  LogUse use, ModelType type = ModelType::kMdp) {
  const std::optional<TableHeader> header = use == LogUse::kValidation
                                                ? FindHeaderOfEpisodes(rows, source, columns)
                                                : FindHeader(rows, source, columns);
  if (!header || !header->is_step_log) {
    throw InputError({source, 1}, std::string("a step log needs a header with ") + kColumnsOfALog);
  }
  return ReadStepLog(*header, rows, type, source, use);
}

}  // namespace

Traces ParseTraces(const TextFile& file, ModelType type, std::optional<char> separator,
                   const ColumnNames& columns) {
  if (const std::optional<RowReader> rows = RowsOfJsonLines(file, columns, LogUse::kModel)) {
    return TracesOf(StepLogOf(*rows, file.name, columns, LogUse::kModel, type), type);
  }
  return WithTheSeparator(file, separator,
                          [&](char one) { return ParseWith(file, type, one, columns); });
}

StepLog ParseStepLog(const TextFile& file, std::optional<char> separator,
                     const ColumnNames& columns, LogUse use) {
  if (const std::optional<RowReader> rows = RowsOfJsonLines(file, columns, use)) {
    return StepLogOf(*rows, file.name, columns, use);
  }
  return WithTheSeparator(file, separator, [&](char one) {
    return StepLogOf(RowsOfFile(file, one), file.name, columns, use);
  });
}

StepLog StepLogOfRows(const std::vector<std::vector<std::string>>& rows,
                      const ColumnNames& columns) {
  return StepLogOf(RowsOfCells(rows), "the rows", columns, LogUse::kCertificate);
}

Traces TracesOfRows(const std::vector<std::vector<std::string>>& rows, ModelType type,
                    const ColumnNames& columns) {
  RowReader reader = RowsOfCells(rows);
  const std::string source = "the rows";
  const std::optional<TableHeader> header = FindHeader(reader, source, columns);
  if (header && header->is_step_log) {
    return TracesOf(ReadStepLog(*header, reader, type, source), type);
  }
  if (header) reader();

  Traces traces(type);
  while (const std::optional<TableRow> row = reader()) {
    WithOrigin({"trace " + std::to_string(row->line)}, [&] { traces.AddCells(row->cells); });
  }
  AddTraceWarnings(RowsOfCells(rows), header.has_value(), source, traces);
  return traces;
}

std::string FormatTraces(const Traces& traces) {
  std::string text;
  for (size_t trace = 0; trace < traces.Size(); ++trace) {
    const char* separator = "";
    for (const std::string_view cell : traces.CellsOf(trace)) {
      text += std::exchange(separator, ",");
      const size_t quotes = cell.find_first_of(",;\t\"") == kNotFound ? 0 : 1;
      text.append(quotes, '"');
      for (const char c : cell) text.append(c == '"' ? 2 : 1, c);
      text.append(quotes, '"');
    }
    text += '\n';
  }
  return text;
}

}  // namespace shieldsmith
