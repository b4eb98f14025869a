// Worlds as CSV with one row for each outcome. docs/tables.md gives the format.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "engine/base/csv.h"
#include "engine/base/text_file.h"
#include "engine/world/world.h"

namespace shieldsmith {

inline constexpr size_t kMaxTableBytes = size_t{512} << 20;

// Whether the file has the columns of a table world.
bool IsTable(const TextFile& file);

bool HasObservationColumn(const TextFile& file);

// Reads a table world. States are numbered in the natural order of their names (s2 before s10).
// Actions are numbered as they first appear, or by value if all are numbers.
World ParseTable(const TextFile& file);

// Reads only the table's "# key = value" lines.
std::vector<WorldSetting> TableSettings(const TextFile& file);

// The text that ParseTable ignores: rows above the header, and comments that are not settings.
std::vector<CsvReader::Comment> TableRemarks(const TextFile& file);

// Writes a world as a table. Hidden bits and collected bonuses become part of the visible state.
std::string FormatTable(const World& world);

// Warns if FormatTable would reveal hidden state, which makes the table a different task.
std::optional<std::string> FormatTableWarning(const World& world);

}  // namespace shieldsmith
