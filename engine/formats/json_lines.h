// Step logs with one JSON object a line.
#pragma once

#include <optional>

#include "engine/base/text_file.h"
#include "engine/formats/step_log_file.h"
#include "engine/formats/table_header.h"

namespace shieldsmith {

// Presents JSON lines as a table: a header of all keys (line 0), and then a row for each line.
// Returns nullopt if the file is not JSON, and throws an InputError for JSON of another shape.
std::optional<RowReader> RowsOfJsonLines(const TextFile& file, const ColumnNames& columns,
                                         LogUse use);

}  // namespace shieldsmith
