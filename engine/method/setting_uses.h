// Which settings an arm reads: those that its parts declare, and those that every run needs.
#pragma once

#include <string>
#include <string_view>

#include "engine/method/settings.h"

namespace shieldsmith {

// If this is false, the arm's results are the same without the setting.
bool IsRead(const ArmSettings& settings, std::string_view key);

// For a setting that is not read: a clause such as "it belongs to the shield threshold".
std::string WhyUnread(const ArmSettings& settings, std::string_view key);

}  // namespace shieldsmith
