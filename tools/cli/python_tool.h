#pragma once

#include <string>
#include <vector>

namespace shieldsmith::cli {

// Replaces this process with Python's shieldsmith.report.command, as matplotlib draws the figures.
[[noreturn]] void HandOverToPython(std::vector<std::string> arguments);

// Runs shieldsmith._storm in Python. Returns false if that failed; it has then printed the error.
bool RunStorm(std::vector<std::string> arguments);

}  // namespace shieldsmith::cli
