#pragma once

#include <array>
#include <cstddef>
#include <numeric>
#include <span>

#include "engine/store/results.h"

namespace shieldsmith {

// Sums of each metric over some finished runs: over all iterations, and over the last one alone.
struct Totals {
  void Add(const RunRecord& record) {
    ++runs;
    for (const MetricInfo& info : kMetrics) {
      const std::span<const double> values = record[info.metric];
      whole[static_cast<size_t>(info.metric)] += std::accumulate(values.begin(), values.end(), 0.0);
      last[static_cast<size_t>(info.metric)] += values.back();
    }
  }

  Totals& Add(const Results& results, size_t world, size_t arm) {
    for (const RunRecord* run : results.FinishedRuns(world, arm)) Add(*run);
    return *this;
  }

  double Sum(Metric metric) const { return whole[static_cast<size_t>(metric)]; }
  double Seconds() const {
    using enum Metric;
    return Sum(kSecondsExplore) + Sum(kSecondsLearn) + Sum(kSecondsSynthesize) +
           Sum(kSecondsEvaluate);
  }
  double PerRun(Metric metric) const { return Sum(metric) / runs; }
  double AtTheEnd(Metric metric) const { return last[static_cast<size_t>(metric)] / runs; }

  double runs = 0;
  std::array<double, kMetrics.size()> whole{};
  std::array<double, kMetrics.size()> last{};
};

}  // namespace shieldsmith
