// The three families of built-in worlds. Size 1 of each is the paper's drawing.
#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace shieldsmith {

// Sizes 1 to 8 of zigzag, slippery and walls.
std::vector<std::string> BuiltInWorldNames();

// The `.world` text for a name such as "walls40", or nothing if it is no family's.
std::optional<std::string> BuiltInWorld(std::string_view name);

}  // namespace shieldsmith
