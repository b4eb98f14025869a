// The built-in worlds: three families whose size 1 is the paper's drawing, and random ones.
#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace shieldsmith {

// Sizes 1 to 8 of zigzag, slippery and walls.
std::vector<std::string> BuiltInWorldNames();

// The `.world` text of a built-in world such as "walls40" or "random7". Nothing for other names.
std::optional<std::string> BuiltInWorld(std::string_view name);

}  // namespace shieldsmith
