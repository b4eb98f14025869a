#include "engine/store/advice.h"

#include <fmt/format.h>

#include "engine/method/arm_parts.h"
#include "engine/store/totals.h"

namespace shieldsmith {
namespace {

// Whether relearn=doubling would help. It skips iterations 3, 5 to 7 and so on, so needs a long
// run.
bool GainsByDoubling(const ArmSettings& settings, uint32_t iterations) {
  constexpr uint32_t kFewestIterations = 7;
  return ArmParts(settings).keeps_traces && settings.relearn == Relearn::kAlways &&
         (iterations >= kFewestIterations || settings.rebuild != Rebuild::kEachIteration);
}

// Whether rebuild=paced would help. It skips rebuilds only once a run has used up its allowance of
// operations, among which those of a user's code are not counted.
bool GainsByPacing(const ArmSettings& settings, double seconds_of_rebuilds, double steps) {
  constexpr double kSecondsPerOperation = 2e-9;  // a high estimate, so that advice is rare
  const ArmParts parts(settings);
  return settings.rebuild == Rebuild::kEagerly && parts.learns && !parts.agent->paces_itself &&
         !parts.has_users_part &&
         seconds_of_rebuilds > kSecondsPerOperation * static_cast<double>(PacedAllowance(
                                                          static_cast<uint64_t>(steps)));
}

}  // namespace

std::string SpeedAdvice(const Results& results) {
  using enum Metric;
  constexpr double kSecondsWorthSaving = 5;
  double all = 0;
  double relearning = 0;
  double rebuilding = 0;
  for (const RunRecord& record : results.records) {
    if (record.values.empty()) continue;
    Totals totals;
    totals.Add(record);
    const Experiment& experiment = results.experiment;
    const ArmSettings& settings = experiment.arms[experiment.KeyOf(record.run).arm].settings;
    all += totals.Seconds();
    if (GainsByDoubling(settings, experiment.iterations)) relearning += totals.Sum(kSecondsLearn);
    if (GainsByPacing(settings, totals.Sum(kSecondsSynthesize), totals.Sum(kTrainSteps))) {
      rebuilding += totals.Sum(kSecondsSynthesize);
    }
  }
  const bool is_relearning = relearning > rebuilding;
  const double most = is_relearning ? relearning : rebuilding;
  if (most < kSecondsWorthSaving || most <= all / 2) return "";
  return fmt::format(
      "{:.0f}% of the time went into {}. The setting {} saves much of that, and gives slightly "
      "different numbers.",
      100 * most / all, is_relearning ? "relearning" : "rebuilds",
      is_relearning ? "relearn=doubling" : "rebuild=paced");
}

}  // namespace shieldsmith
