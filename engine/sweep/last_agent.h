#pragma once

#include "engine/plan/named_policy.h"
#include "engine/sweep/run.h"

namespace shieldsmith {

// The agent of a run's last evaluation and of its validation, with the shield that it ran under.
// Throws an InputError that says why, if no file could act as that agent does.
NamedPolicy LastAgentOf(const Run& run);

// Throws an InputError if a file could not tell two of these states apart.
void CheckNamesDiffer(const std::vector<std::string>& states);

}  // namespace shieldsmith
