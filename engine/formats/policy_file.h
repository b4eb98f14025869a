// Writes a planned policy as JSON. docs/planner.md has the format.
#pragma once

#include <filesystem>
#include <string>

#include "engine/plan/named_policy.h"

namespace shieldsmith {

// Throws an InputError unless the name of the policy file ends in .json.
void CheckPolicyPath(const std::filesystem::path& path);

std::string FormatPolicy(const NamedPolicy& policy);

}  // namespace shieldsmith
