// Tables with one step a row. See docs/formats.md.
#pragma once

#include <string>

#include "engine/automata/traces.h"
#include "engine/formats/table_header.h"

namespace shieldsmith {

// One trace for each episode in the rows below the header. Errors name `source` and the line.
Traces ReadStepLog(const TableHeader& header, RowReader rows, ModelType type,
                   const std::string& source);

}  // namespace shieldsmith
