#pragma once

#include <string>
#include <vector>

namespace shieldsmith::cli {

// Figures are drawn with matplotlib, so this process becomes shieldsmith.report.command.
[[noreturn]] void HandOverToPython(std::vector<std::string> arguments);

// Runs the package's bridge to Storm. Returns false if that failed, and has said why.
bool RunStorm(std::vector<std::string> arguments);

}  // namespace shieldsmith::cli
