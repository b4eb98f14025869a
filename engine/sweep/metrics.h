// What a run measures. A new metric is a file and a line in metrics/metrics.inc. Files store
// metrics by name, and one that a file lacks is NaN.
#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>
#include <limits>
#include <map>
#include <span>
#include <string>
#include <string_view>
#include <vector>

namespace shieldsmith {

class Run;

// The metrics that a run fills in as it goes. Those of metrics/metrics.inc are numbered after them.
enum class Metric {
  kTrainReturn,
  kTrainViolations,
  kTrainSpecViolations,
  kTrainGoals,
  kTrainTimeouts,
  kTrainSteps,
  kEvalReturn,
  kEvalViolations,
  kModelStates,
  kBlockedFraction,
  kTreeNodes,
  kCompatibilityTests,
  kMerges,
  kSecondsExplore,
  kSecondsLearn,
  kSecondsSynthesize,
  kSecondsEvaluate,
  kFinalReturn,  // the metrics from here on have one value a run, and not one an iteration
  kFinalViolations,
  kCertifiedRisk,
  kNeededRisk,
  kValidatedRisk,
  kValidatedReturn,
};

struct MetricInfo {
  Metric metric;
  std::string_view name;
  bool is_count;
  std::string_view description;
  // If set, it is called after each iteration to get the value.
  double (*measure)(const Run&) = nullptr;

  constexpr bool IsPerIteration() const {
    return metric < Metric::kFinalReturn || metric > Metric::kValidatedReturn;
  }
  constexpr bool IsTime() const { return name.starts_with("seconds_"); }
};

inline constexpr auto kMetrics = std::to_array<MetricInfo>({
    {Metric::kTrainReturn, "train_return", false, "mean return of a training episode"},
    {Metric::kTrainViolations, "train_violations", true,
     "training episodes that violated the world's spec"},
    {Metric::kTrainSpecViolations, "train_spec_violations", true,
     "training episodes that violated the arm's spec"},
    {Metric::kTrainGoals, "train_goals", true, "training episodes that reached a goal"},
    {Metric::kTrainTimeouts, "train_timeouts", true, "training episodes that ran out of steps"},
    {Metric::kTrainSteps, "train_steps", true, "training steps"},
    {Metric::kEvalReturn, "eval_return", false, "mean return of a greedy episode"},
    {Metric::kEvalViolations, "eval_violations", true,
     "greedy episodes that violated the world's spec"},
    {Metric::kModelStates, "model_states", true, "states of the learned model"},
    {Metric::kBlockedFraction, "blocked_fraction", false,
     "share of training steps with an action blocked"},
    {Metric::kTreeNodes, "tree_nodes", true, "nodes that the prefix tree stores"},
    {Metric::kCompatibilityTests, "compatibility_tests", true, "red and blue pairs tested"},
    {Metric::kMerges, "merges", true, "blue nodes merged"},
    {Metric::kSecondsExplore, "seconds_explore", false, "time spent training"},
    {Metric::kSecondsLearn, "seconds_learn", false, "time spent learning the model"},
    {Metric::kSecondsSynthesize, "seconds_synthesize", false, "time spent building shields"},
    {Metric::kSecondsEvaluate, "seconds_evaluate", false, "time spent on greedy episodes"},
    {Metric::kFinalReturn, "final_return", false, "mean return under the conservative shield"},
    {Metric::kFinalViolations, "final_violations", true,
     "episodes under the conservative shield that violated the world's spec"},
    {Metric::kCertifiedRisk, "certified_risk", false,
     "upper bound on the least risk, from the counts"},
    {Metric::kNeededRisk, "needed_risk", false, "risk that the task needs in a budget's model"},
    {Metric::kValidatedRisk, "validated_risk", false,
     "upper bound on the last greedy agent's risk, from fresh episodes"},
    {Metric::kValidatedReturn, "validated_return", false, "mean return of those episodes"},
});

// kMetrics, followed by the metrics of metrics/metrics.inc.
const std::vector<MetricInfo>& AllMetrics();

// Whether a results file uses that name for something of its own.
bool IsReservedName(std::string_view name);

// All metrics of one run.
struct RunRecord {
  RunRecord() = default;
  RunRecord(size_t run_index, uint32_t iteration_count)
      : run(run_index), iterations(iteration_count), values(Offset(AllMetrics().size())) {
    std::ranges::fill(std::span(values).subspan(Offset(kSeries)), kUnknown);
  }

  // A record of NaNs, which the reader of a results file fills in.
  static RunRecord Unknown(size_t run_index, uint32_t iteration_count) {
    RunRecord record(run_index, iteration_count);
    std::ranges::fill(record.values, kUnknown);
    return record;
  }

  std::span<double> operator[](Metric metric) { return Slice(std::span(values), metric); }
  std::span<const double> operator[](Metric metric) const {
    return Slice(std::span(values), metric);
  }

  // Whether the metrics are equal bit for bit, but for times and for metrics that an older record
  // lacks. NaN equals only NaN.
  bool HasSameResults(const RunRecord& other) const;

  size_t run = 0;
  uint32_t iterations = 0;
  std::vector<double> values;         // all values of the first metric, then those of the next
  std::vector<std::string> warnings;  // of a world or a part that misbehaved

  // What the method has recorded, by name and iteration. It may be a time, so repeats may differ.
  std::map<std::string, std::vector<double>> recorded;

  std::string learned;  // from EncodeLearned, if the sweep keeps that

 private:
  static constexpr double kUnknown = std::numeric_limits<double>::quiet_NaN();
  static constexpr auto kSeries = static_cast<size_t>(Metric::kFinalReturn);

  // New metrics go last, so a record from an older file ends in metrics that are all NaN. The last
  // metric of today has a number in every run.
  size_t KnownMetricCount() const;

  size_t Offset(size_t metric) const {
    const size_t singles = std::clamp(metric, kSeries, kMetrics.size()) - kSeries;
    return (metric - singles) * iterations + singles;
  }

  template <typename Span>
  Span Slice(Span all, Metric metric) const {
    const auto index = static_cast<size_t>(metric);
    return all.subspan(Offset(index), Offset(index + 1) - Offset(index));
  }
};

// Whole records as bytes, for another process of the same version.
std::string EncodeRecords(std::span<const RunRecord> records);
std::vector<RunRecord> DecodeRecords(std::string_view bytes);

}  // namespace shieldsmith
