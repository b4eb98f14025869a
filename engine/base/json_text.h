#pragma once

#include <string>
#include <string_view>

namespace shieldsmith {

// A JSON string literal, for documents that are too large to build as a tree.
std::string JsonString(std::string_view text);

}  // namespace shieldsmith
