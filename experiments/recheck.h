#pragma once

#include <cstddef>

#include "engine/store/results.h"
#include "engine/sweep/batch.h"

namespace shieldsmith {

// Repeats one finished run for each world and kind of arm, and tells whether all of them give
// the stored numbers. Runs that the stop flag cuts short are not compared.
bool StoredRunsRepeat(const Study& study, const Results& results, const BatchContext& context,
                      size_t threads, size_t places);

}  // namespace shieldsmith
