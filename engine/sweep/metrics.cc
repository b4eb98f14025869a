#include "engine/sweep/metrics.h"

#include <algorithm>

namespace shieldsmith {

static_assert(std::ranges::is_sorted(kMetrics, {}, &MetricInfo::metric) &&
                  static_cast<size_t>(kMetrics.back().metric) + 1 == kMetrics.size(),
              "the list of metrics must follow the enum");

bool RunRecord::HasSameResults(const RunRecord& other) const {
  return std::ranges::all_of(kMetrics, [&](const MetricInfo& info) {
    return info.IsTime() || std::ranges::equal(std::as_bytes((*this)[info.metric]),
                                               std::as_bytes(other[info.metric]));
  });
}

}  // namespace shieldsmith
