// The test that every method must pass, built in or the user's own.
#pragma once

#include <string>
#include <vector>

#include "experiments/request.h"

namespace shieldsmith {

// Runs the request's arms a few times over on small worlds, unless it names worlds and sizes of its
// own. Returns a sentence for each fault: numbers that depend on the threads, on the back end or on
// the other runs, a shield that leaves a state without an action, or a model under which a built-in
// shield blocks the wrong actions. Bad output throws an InputError.
std::vector<std::string> CheckConformance(ExperimentRequest request);

// Warnings about the request's settings that CheckConformance would ignore.
std::vector<std::string> WarningsOfConformance(ExperimentRequest request);

}  // namespace shieldsmith
