// Step logs with one JSON object a line.
#pragma once

#include <optional>

#include "engine/base/text_file.h"
#include "engine/formats/step_log_file.h"
#include "engine/formats/table_header.h"

namespace shieldsmith {

// A header of all keys, as line 0, and then a row for each line. Nothing if the file is not JSON.
// Throws an InputError for JSON of another shape.
std::optional<RowReader> RowsOfJsonLines(const TextFile& file, const ColumnNames& columns,
                                         LogUse use);

}  // namespace shieldsmith
