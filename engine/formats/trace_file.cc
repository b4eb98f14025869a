#include "engine/formats/trace_file.h"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <deque>
#include <utility>

#include "engine/formats/known_steps.h"

namespace shieldsmith {
namespace {

constexpr std::string_view kSeparators = ",;\t";
constexpr size_t kNotFound = std::string_view::npos;

class CellSplitter {
 public:
  explicit CellSplitter(char separator) : separator_(separator) {}

  // The cells stay valid until the next call. Empty ones at the end are padding, and are dropped.
  std::span<const std::string_view> Split(std::string_view line) {
    cells_.clear();
    unescaped_.clear();
    for (size_t start = 0; start <= line.size();) {
      size_t end = EndOfCell(line, start);
      std::string_view cell = line.substr(start, end - start);
      if (!IsBare(cell)) cell = Trim(cell);
      if (cell.starts_with('"')) Unquote(line, cell, end);
      cells_.push_back(cell);
      start = end + 1;
    }
    while (!cells_.empty() && cells_.back().empty()) cells_.pop_back();
    if (const auto empty = std::ranges::find(cells_, ""); empty != cells_.end()) {
      throw InputError(fmt::format("cell {} is empty", empty - cells_.begin() + 1));
    }
    return cells_;
  }

 private:
  // A quick test that spares nearly all cells the trimming.
  static bool IsBare(std::string_view cell) {
    const auto is_visible = [](char c) { return c > ' ' && c <= '~'; };
    return !cell.empty() && is_visible(cell.front()) && is_visible(cell.back());
  }

  size_t EndOfCell(std::string_view line, size_t from) const {
    // Cells are too short for memchr.
    while (from < line.size() && line[from] != separator_) ++from;
    return from;
  }

  // Leaves the cell as it is if more text follows its closing quote.
  void Unquote(std::string_view line, std::string_view& cell, size_t& end) {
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

  char separator_;
  std::vector<std::string_view> cells_;
  std::deque<std::string> unescaped_;
};

// Excel's way of declaring the separator, in a first line such as "sep=;".
std::optional<char> DeclaredSeparator(std::string_view text) {
  return text.starts_with("sep=") && text.find('\n') == 5 ? std::optional(text[4]) : std::nullopt;
}

Traces ParseWith(const TextFile& file, ModelType type, char separator) {
  Traces traces(type);
  CellSplitter splitter(separator);
  KnownSteps known(type, separator);
  file.ForEachLine([&](std::string_view line, size_t number) {
    if (number == 1 && DeclaredSeparator(file.text)) return;
    try {
      if (const auto trace = known.Recall(line)) {
        traces.Add(*trace);
      } else if (const auto cells = splitter.Split(line); !cells.empty()) {
        traces.AddCells(cells);
        known.RememberMissedLine(traces);
      }
    } catch (const InputError& error) {
      throw InputError(file.At(number), error.what());
    }
  });
  if (traces.Size() == 0) throw InputError(file.At(1), "the file has no traces");
  return traces;
}

// Outside quotes. A tab beside another separator, or at an end of the line, is only a blank.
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

// Those that the most lines have. The others are taken to be part of some label.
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

}  // namespace

Traces ParseTraces(const TextFile& file, ModelType type, std::optional<char> separator) {
  if (!separator) separator = DeclaredSeparator(file.text);
  const std::string candidates = separator ? std::string(1, *separator) : LikelySeparators(file);
  std::vector<Traces> readings;
  std::exception_ptr first_error;
  for (const char candidate : candidates) {
    try {
      readings.push_back(ParseWith(file, type, candidate));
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
