// jAlergia's trace files: one trace a line. Spreadsheet exports of them are read too, and so are
// step logs.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "engine/base/text_file.h"
#include "engine/formats/step_log_file.h"
#include "engine/formats/table_header.h"
#include "engine/mdp/step_log.h"

namespace shieldsmith {

// Reads traces, or a step log as traces. Without a `separator`, it tells comma, semicolon and tab
// apart by itself.
Traces ParseTraces(const TextFile& file, ModelType type, std::optional<char> separator = {},
                   const ColumnNames& columns = {});

// Reads a log with a row for each step, for Certify, PlanFromLog or ValidateLog.
StepLog ParseStepLog(const TextFile& file, std::optional<char> separator = {},
                     const ColumnNames& columns = {}, LogUse use = LogUse::kCertificate);

// The same for lines that are split into cells already.
Traces TracesOfRows(const std::vector<std::vector<std::string>>& rows, ModelType type,
                    const ColumnNames& columns = {});
StepLog StepLogOfRows(const std::vector<std::vector<std::string>>& rows,
                      const ColumnNames& columns = {});

std::string FormatTraces(const Traces& traces);

}  // namespace shieldsmith
