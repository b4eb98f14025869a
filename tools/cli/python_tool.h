#pragma once

#include <string>
#include <vector>

namespace shieldsmith::cli {

// Figures are drawn with matplotlib, so this process becomes shieldsmith.report.command.
[[noreturn]] void HandOverToPython(std::vector<std::string> arguments);

}  // namespace shieldsmith::cli
