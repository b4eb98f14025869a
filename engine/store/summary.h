#pragma once

#include <string>
#include <vector>

#include "engine/store/results.h"

namespace shieldsmith {

// One row for each world and arm, with means over the finished seeds.
std::string SummaryCsv(const Results& results);

// What `shieldsmith summary` prints: a row for each world and arm, totals for each arm, where the
// time went, and the warnings.
std::string SummaryText(const Results& results);

// One row for each arm, with means over all worlds, and the first few warnings.
std::string SummaryBrief(const Results& results);

// What the means hide: tables that may lack their spec, arms that never reached a goal, that are
// over their risk, fail their validation or seem locked out, and runs of revisions that disagree.
std::vector<std::string> SummaryWarnings(const Results& results);

}  // namespace shieldsmith
