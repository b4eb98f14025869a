#pragma once

#include <string>

#include "engine/store/results.h"

namespace shieldsmith {

// One row for each world and arm, with means over the finished seeds.
std::string SummaryCsv(const Results& results);

// The same as a table, followed by totals for each arm and by where the time went.
std::string SummaryText(const Results& results);

}  // namespace shieldsmith
