// The entry points for reading episodes from CSV or JSON lines: ParseTraces for learning a model,
// and ParseStepLog for the rest. A trace file has one episode a line, in jAlergia's format.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "engine/base/text_file.h"
#include "engine/formats/step_log_file.h"
#include "engine/formats/table_header.h"
#include "engine/mdp/step_log.h"

namespace shieldsmith {

// Reads a trace file, or converts a step log to traces. Without a `separator`, it detects comma,
// semicolon or tab.
Traces ParseTraces(const TextFile& file, ModelType type, std::optional<char> separator = {},
                   const ColumnNames& columns = {});

// Reads a log with a row for each step, for Certify, PlanFromLog or ValidateLog.
StepLog ParseStepLog(const TextFile& file, std::optional<char> separator = {},
                     const ColumnNames& columns = {}, LogUse use = LogUse::kCertificate);

// ParseTraces and ParseStepLog for rows that are already split into cells, as Python passes them.
Traces TracesOfRows(const std::vector<std::vector<std::string>>& rows, ModelType type,
                    const ColumnNames& columns = {});
StepLog StepLogOfRows(const std::vector<std::vector<std::string>>& rows,
                      const ColumnNames& columns = {});

std::string FormatTraces(const Traces& traces);

}  // namespace shieldsmith
