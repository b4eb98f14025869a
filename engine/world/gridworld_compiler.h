#pragma once

#include "engine/world/gridworld.h"
#include "engine/world/world.h"

namespace shieldsmith {

// The visible states are the tiles: the cells that are not walls, row by row. If there is a switch,
// one hidden bit says that slipping is off.
World CompileGridworld(const Gridworld& grid);

}  // namespace shieldsmith
