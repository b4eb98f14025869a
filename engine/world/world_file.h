#pragma once

#include "engine/base/text_file.h"
#include "engine/world/gridworld.h"

namespace shieldsmith {

inline constexpr size_t kMaxWorldBytes = size_t{32} << 20;

// Reads the `.world` format of docs/worlds.md.
Gridworld ParseWorld(const TextFile& file);

}  // namespace shieldsmith
