#pragma once

#include <string>
#include <vector>

#include "engine/sweep/study.h"

namespace shieldsmith {

// Warnings about one world, which was read from `source`: what the reader assumed or skipped, a
// spec that expires or does not fit the labels, and a goal that is out of reach.
std::vector<std::string> WarningsAbout(const WorldSource& source, const World& world,
                                       const std::string& spec, uint32_t max_steps);

// The warnings about each world, and about the arms' specs. Each is said once, however many arms
// share it.
std::vector<std::string> WarningsAbout(const Study& study);

// One warning for each arm that names a shield but has no model. WarningsAbout includes these.
std::vector<std::string> WarningsOfMissingModels(const Experiment& experiment);

}  // namespace shieldsmith
