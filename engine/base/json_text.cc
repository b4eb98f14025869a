#include "engine/base/json_text.h"

#include <nlohmann/json.hpp>

namespace shieldsmith {

std::string JsonString(std::string_view text) {
  return nlohmann::json(text).dump(-1, ' ', false, nlohmann::json::error_handler_t::replace);
}

std::string JsonList(const std::vector<std::string>& texts) {
  std::string items;
  for (const std::string& text : texts) items += (items.empty() ? "" : ", ") + JsonString(text);
  return '[' + items + ']';
}

}  // namespace shieldsmith
