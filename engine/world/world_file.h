#pragma once

#include <filesystem>

#include "engine/base/text_file.h"
#include "engine/world/world.h"

namespace shieldsmith {

bool HasTableExtension(const std::filesystem::path& path);

// A table or a gridworld, as its content shows. If it is neither, the file's name decides which of
// the two the error is about.
World ParseWorld(const TextFile& file);

}  // namespace shieldsmith
