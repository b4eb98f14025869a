// Before a resumed sweep adds runs, these repeat a few stored ones, so that one file does not mix
// the numbers of different code in silence. `places` is the number of runs in flight.
#pragma once

#include <cstddef>
#include <string>
#include <vector>

#include "engine/store/results.h"
#include "engine/sweep/batch.h"

namespace shieldsmith {

// Whether this version of the program gives the stored numbers, in one finished run for each world
// and kind of built-in arm.
bool StoredRunsRepeat(const Study& study, const Results& results, const BatchContext& context,
                      size_t threads, size_t places);

// Throws an InputError if a user's arm or simulator no longer gives its stored numbers, as when a
// file that the code reads has changed. Returns a warning for each one that is not deterministic.
std::vector<std::string> CheckOwnCodeRepeats(const Study& study, const Results& results,
                                             const BatchContext& context, size_t threads,
                                             size_t places);

}  // namespace shieldsmith
