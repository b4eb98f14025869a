#pragma once

#include <filesystem>
#include <string>
#include <vector>

#include "engine/sweep/experiment.h"

namespace shieldsmith {

// The worlds that `name` stands for: a built-in one, a file, or all gridworlds and tables below a
// folder. Paths count from `base`. Each file is checked, so that an error can name it.
std::vector<WorldSource> FindWorlds(const std::string& name,
                                    const std::filesystem::path& base = {});

}  // namespace shieldsmith
