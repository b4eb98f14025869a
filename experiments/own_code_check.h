// A digest tells what a user's method holds. Only running it tells what it does, which also depends
// on the files and the environment variables that it reads.
#pragma once

#include <cstddef>
#include <string>
#include <vector>

#include "engine/store/results.h"
#include "engine/sweep/batch.h"

namespace shieldsmith {

// Repeats stored runs of each user's arm that is about to gain runs, and throws an InputError if
// one now gives other numbers. An arm whose repeats differ from each other as well cannot be judged
// so, and gets one of the returned warnings.
std::vector<std::string> CheckOwnCodeRepeats(const Study& study, const Results& results,
                                             const BatchContext& context, size_t threads,
                                             size_t places);

}  // namespace shieldsmith
