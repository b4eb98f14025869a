#pragma once

#include <string>
#include <vector>

#include "engine/sweep/study.h"

namespace shieldsmith {

// What the worlds' readers assumed, formulas that expire or name a proposition which never occurs,
// and goals that are out of reach. Each is said once, however many arms share it.
std::vector<std::string> WarningsAbout(const Study& study);

}  // namespace shieldsmith
