#pragma once

#include "engine/base/text_file.h"
#include "engine/world/gridworld.h"

namespace shieldsmith {

inline constexpr size_t kMaxGridworldBytes = size_t{32} << 20;

// Reads the `.world` format of docs/worlds.md.
Gridworld ParseGridworld(const TextFile& file);

}  // namespace shieldsmith
