// Tables with one step a row. docs/formats.md gives the two layouts.
#pragma once

#include <string>

#include "engine/formats/table_header.h"
#include "engine/mdp/step_log.h"

namespace shieldsmith {

// Where a log leaves its meaning in doubt, a model gets a warning and the others are refused.
// A validation needs no states or actions, and alone reads the columns `violation` and `cost`.
enum class LogUse { kModel, kCertificate, kValidation };

// `source` is the origin of errors.
StepLog ReadStepLog(const TableHeader& header, RowReader rows, ModelType type,
                    const std::string& source, LogUse use = LogUse::kModel);

}  // namespace shieldsmith
