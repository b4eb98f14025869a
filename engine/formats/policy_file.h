// docs/planner.md has the format.
#pragma once

#include <filesystem>
#include <string>

#include "engine/plan/named_policy.h"

namespace shieldsmith {

// Throws an InputError unless the name ends in .json.
void CheckPolicyPath(const std::filesystem::path& path);

// The JSON that `shieldsmith plan` writes.
std::string FormatPolicy(const NamedPolicy& policy);

}  // namespace shieldsmith
