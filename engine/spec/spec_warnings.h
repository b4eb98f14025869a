#pragma once

#include <string>
#include <vector>

#include "engine/spec/formula.h"
#include "engine/spec/monitor.h"

namespace shieldsmith {

// Why a formula may see no violation: it names what none of the judge's labels has, or it expires.
std::vector<std::string> BlindSpotWarnings(const Formula& formula, const Monitor& judge);

}  // namespace shieldsmith
