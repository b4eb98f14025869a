#pragma once

#include <string>
#include <vector>

#include "engine/store/results.h"

namespace shieldsmith {

// One row for each world and arm, with means over the finished seeds.
std::string SummaryCsv(const Results& results);

// The same as a table, followed by totals for each arm, where the time went, and the warnings.
std::string SummaryText(const Results& results);

// What the means hide: arms that never reached a goal, that are over their risk, fail their
// validation or seem locked out, and runs of revisions that disagree.
std::vector<std::string> SummaryWarnings(const Results& results);

}  // namespace shieldsmith
