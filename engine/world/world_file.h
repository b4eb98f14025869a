#pragma once

#include <filesystem>

#include "engine/base/text_file.h"
#include "engine/world/world.h"

namespace shieldsmith {

bool HasTableExtension(const std::filesystem::path& path);

// Parses a table or a gridworld, told apart by content. For a file that is neither, the extension
// decides which format the error message is about.
World ParseWorld(const TextFile& file);

}  // namespace shieldsmith
