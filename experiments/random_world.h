#pragma once

#include <cstddef>

#include "experiments/sketch.h"

namespace shieldsmith {

// A gridworld of 8 to 16 by 6 to 12 tiles with scattered pits, walls and slippery patches. Some way
// leads from the start to the goal without a tile that slips straight into a pit. A seed gives the
// same world everywhere and in every release.
Sketch RandomWorld(size_t seed);

}  // namespace shieldsmith
