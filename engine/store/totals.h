#pragma once

#include <array>
#include <cstddef>
#include <numeric>
#include <span>

#include "engine/store/results.h"

namespace shieldsmith {

// Sums over some finished runs.
struct Totals {
  void Add(const RunRecord& record) {
    ++runs;
    for (const MetricInfo& info : kMetrics) {
      const std::span<const double> values = record[info.metric];
      whole[static_cast<size_t>(info.metric)] += std::accumulate(values.begin(), values.end(), 0.0);
      last[static_cast<size_t>(info.metric)] += values.back();
    }
  }

  double Sum(Metric metric) const { return whole[static_cast<size_t>(metric)]; }
  double PerRun(Metric metric) const { return Sum(metric) / runs; }
  double AtTheEnd(Metric metric) const { return last[static_cast<size_t>(metric)] / runs; }

  double runs = 0;
  std::array<double, kMetrics.size()> whole{};
  std::array<double, kMetrics.size()> last{};
};

inline void AddCell(Totals& totals, const Results& results, size_t world, size_t arm) {
  for (size_t seed = 0; seed < results.experiment.seeds.size(); ++seed) {
    const size_t run = results.experiment.IndexOf({world, arm, seed});
    if (results.IsDone(run)) totals.Add(results.records[run]);
  }
}

}  // namespace shieldsmith
