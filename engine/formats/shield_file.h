// Shields as JSON and as Tempest's text. See docs/formats.md.
#pragma once

#include <filesystem>
#include <string>

#include "engine/shield/shield.h"

namespace shieldsmith {

enum class ShieldFormat { kJson, kTempest };

// By the file's extension. Throws an InputError for an unknown one.
ShieldFormat ShieldFormatOf(const std::filesystem::path& path);

std::string FormatShield(const Shield& shield, ShieldFormat format);

}  // namespace shieldsmith
