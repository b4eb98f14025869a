#include "engine/sweep/metrics.h"

#include <algorithm>
#include <bit>
#include <cmath>

namespace shieldsmith {

static_assert(std::ranges::is_sorted(kMetrics, {}, &MetricInfo::metric) &&
                  static_cast<size_t>(kMetrics.back().metric) + 1 == kMetrics.size(),
              "the list of metrics must follow the enum");

#define SHIELDSMITH_METRIC(describe) MetricInfo describe();
#include "engine/sweep/metrics/metrics.inc"
#undef SHIELDSMITH_METRIC

const std::vector<MetricInfo>& AllMetrics() {
  static const std::vector<MetricInfo> kAll = [] {
    std::vector<MetricInfo> all(kMetrics.begin(), kMetrics.end());
#define SHIELDSMITH_METRIC(describe) all.push_back(describe());
#include "engine/sweep/metrics/metrics.inc"
#undef SHIELDSMITH_METRIC
    for (size_t i = 0; i < all.size(); ++i) all[i].metric = static_cast<Metric>(i);
    return all;
  }();
  return kAll;
}

size_t RunRecord::KnownMetricCount() const {
  // How many metrics even the oldest files have.
  constexpr auto kFirstMetrics = static_cast<size_t>(Metric::kCertifiedRisk);
  const auto is_nan = [](double value) { return std::isnan(value); };
  size_t count = AllMetrics().size();
  while (count > kFirstMetrics &&
         std::ranges::all_of((*this)[AllMetrics()[count - 1].metric], is_nan)) {
    --count;
  }
  return count;
}

bool RunRecord::HasSameResults(const RunRecord& other) const {
  const auto is_same = [](double a, double b) {
    return std::isnan(a) ? std::isnan(b) : std::bit_cast<uint64_t>(a) == std::bit_cast<uint64_t>(b);
  };
  const size_t count = std::min(KnownMetricCount(), other.KnownMetricCount());
  return std::ranges::all_of(std::span(AllMetrics()).first(count), [&](const MetricInfo& info) {
    return info.IsTime() || std::ranges::equal((*this)[info.metric], other[info.metric], is_same);
  });
}

}  // namespace shieldsmith
