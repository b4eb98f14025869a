// A table or gridworld behind the interface of a simulator. Runs take this way if the agent's state
// is not the world's own: under observations, or with a memory.
#pragma once

#include "engine/world/simulator.h"
#include "engine/world/world.h"

namespace shieldsmith {

// The entry does not refer to `world` afterwards. Its states are the world's observations, or else
// the visible states.
SimulatorEntry PlayedTable(const World& world, const std::string& spec);

}  // namespace shieldsmith
