// jAlergia's trace files: one trace a line. Spreadsheet exports of them are read too.
#pragma once

#include <optional>
#include <string>

#include "engine/automata/traces.h"
#include "engine/base/text_file.h"

namespace shieldsmith {

// Without a `separator`, it tells comma, semicolon and tab apart by itself.
Traces ParseTraces(const TextFile& file, ModelType type, std::optional<char> separator = {});

std::string FormatTraces(const Traces& traces);

}  // namespace shieldsmith
