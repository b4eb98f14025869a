// Episodes that began with the same seed are one draw, however often a log repeats them.
#pragma once

#include <cstddef>
#include <optional>
#include <string>

#include "engine/mdp/step_log.h"

namespace shieldsmith {

// For `repeats` of the `episodes` that are known to have begun with an earlier one's seed. Nothing
// if they are too few to matter.
std::optional<std::string> RepeatedSeedWarning(size_t repeats, size_t episodes);

// The same from the signs in a log. It is only a warning, as the log of a world that leaves nothing
// to chance can look the same.
std::optional<std::string> RepeatedSeedWarning(const StepLog& log);

}  // namespace shieldsmith
