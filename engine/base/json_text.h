#pragma once

#include <string>
#include <string_view>
#include <vector>

namespace shieldsmith {

// `text` as a JSON string literal, for writers whose documents are too large to build as a tree.
std::string JsonString(std::string_view text);
std::string JsonList(const std::vector<std::string>& texts);

}  // namespace shieldsmith
