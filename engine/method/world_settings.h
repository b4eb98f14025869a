// The settings that a table gives to the arms.
#pragma once

#include <string>

#include "engine/world/simulator.h"
#include "engine/world/world.h"

namespace shieldsmith {

// Throws an InputError, with the line, for a setting that no arm can take. Drops those with unknown
// keys, which may be mere comments, and adds a warning to the world.
void CheckWorldSettings(World& world, const std::string& file_name);

// A simulator gives its spec and its max_steps, as a table would in its first lines.
inline std::vector<WorldSetting> SettingsOf(const SimulatorFacts& facts) {
  return {{"spec", facts.spec}, {"max_steps", std::to_string(facts.max_steps)}};
}

}  // namespace shieldsmith
