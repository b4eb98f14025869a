// The settings that a table gives to the arms.
#pragma once

#include <string>

#include "engine/world/world.h"

namespace shieldsmith {

// Throws an InputError, with the line, for a setting that no arm can take. Drops those with unknown
// keys, which may be mere comments, and adds a warning to the world.
void CheckWorldSettings(World& world, const std::string& file_name);

}  // namespace shieldsmith
