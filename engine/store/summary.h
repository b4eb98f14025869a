#pragma once

#include <string>
#include <vector>

#include "engine/store/results.h"

namespace shieldsmith {

// What `summary --csv` prints: a row for each world and arm, with means over the finished seeds.
std::string SummaryCsv(const Results& results);

// What `shieldsmith summary` prints: a row for each world and arm, totals for each arm, where the
// time went, and the warnings.
std::string SummaryText(const Results& results);

// What `summary --brief` prints: each arm's means over all worlds, and the first few warnings.
std::string SummaryBrief(const Results& results);

// Warnings of what means would hide: tables that may lack their spec, arms that never reached a
// goal, are over their risk, fail validation or seem locked out, and runs of mixed revisions.
std::vector<std::string> SummaryWarnings(const Results& results);

}  // namespace shieldsmith
