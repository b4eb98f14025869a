// Reads a table with one step a row into a StepLog. `learn`, `certify`, `plan` and `validate` all
// read logs this way, through trace_file.h. docs/formats.md describes the columns.
#pragma once

#include <string>

#include "engine/formats/table_header.h"
#include "engine/mdp/step_log.h"

namespace shieldsmith {

// What a log is read for. An ambiguity is a warning for kModel (`learn`), and an error otherwise.
// kCertificate serves `certify` and `plan`. Only kValidation reads the columns `violation` and
// `cost`, and it can do without states and actions.
enum class LogUse { kModel, kCertificate, kValidation };

// `source` is the file name that errors and warnings cite.
StepLog ReadStepLog(const TableHeader& header, RowReader rows, ModelType type,
                    const std::string& source, LogUse use = LogUse::kModel);

}  // namespace shieldsmith
