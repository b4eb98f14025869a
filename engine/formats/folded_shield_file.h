#pragma once

#include <string>

#include "engine/plan/named_policy.h"

namespace shieldsmith {

// The member `shield` of a policy's file. The policy must have a shield.
std::string FoldedShieldAsJson(const NamedPolicy& policy);

// The names of a set of actions, as a JSON list.
std::string JsonActions(const std::vector<std::string>& names, kernels::ActionSet actions);

}  // namespace shieldsmith
