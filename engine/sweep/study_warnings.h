#pragma once

#include <string>
#include <vector>

#include "engine/sweep/study.h"

namespace shieldsmith {

// What its reader assumed or skipped, a spec that expires or does not fit the labels, and a goal
// that is out of reach. `world` was read from `source`.
std::vector<std::string> WarningsAbout(const WorldSource& source, const World& world,
                                       const std::string& spec, uint32_t max_steps);

// The same for each world, and for the arms' specs. Each is said once, however many arms share it.
std::vector<std::string> WarningsAbout(const Study& study);

// Among those: one for each arm that lacks its model.
std::vector<std::string> WarningsOfMissingModels(const Experiment& experiment);

}  // namespace shieldsmith
