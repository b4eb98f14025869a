// Formulas that stop protecting after some step, which is seldom what their authors meant.
#pragma once

#include <optional>
#include <string>
#include <string_view>

#include "engine/spec/formula.h"

namespace shieldsmith {

// Names a part that is read in the first few steps only, and a formula that lasts. Nothing if there
// is no such part. `horizon_option` is what the user writes in front of a horizon.
std::optional<std::string> ExpiryWarning(const Formula& formula,
                                         std::string_view horizon_option = "--horizon ");

}  // namespace shieldsmith
