// Warns of settings that a user gave and that have no effect.
#pragma once

#include <cstddef>
#include <string>
#include <vector>

#include "engine/sweep/study.h"
#include "experiments/request.h"

namespace shieldsmith {

// Tells of values that a later one replaces, of settings that no part of their arm reads, of grids
// with equal arms, and of arms that lack a setting which all stored arms have. In a resume, the
// first `stored_arms` of the study come from the file, and were judged when they were new.
std::vector<std::string> WarningsAboutSettings(const ExperimentRequest& request, const Study& study,
                                               size_t stored_arms = 0);

}  // namespace shieldsmith
