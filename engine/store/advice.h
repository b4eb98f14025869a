#pragma once

#include <string>

#include "engine/store/results.h"

namespace shieldsmith {

// Names the setting that would save most of a long sweep's time. Empty if there is none.
std::string SpeedAdvice(const Results& results);

}  // namespace shieldsmith
