// What a run has learned, as the texts that `export` writes and a results file may keep.
#pragma once

#include <string>

#include "engine/formats/shield_file.h"
#include "engine/sweep/replay.h"

namespace shieldsmith {

// Any kind of shield that the replay has, or else an empty text.
std::string FormatShieldOf(const Replay& replay, ShieldFormat format);

// One JSON object, compressed by zlib. docs/runs.md has its keys.
std::string EncodeLearned(const Replay& replay);

}  // namespace shieldsmith
