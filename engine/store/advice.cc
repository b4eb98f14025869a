#include "engine/store/advice.h"

#include <fmt/format.h>

#include <numeric>

#include "engine/method/registry.h"

namespace shieldsmith {

std::string SpeedAdvice(const Results& results) {
  using enum Metric;
  constexpr double kSecondsWorthSaving = 5;
  double all = 0;
  double relearning = 0;
  double rebuilding = 0;
  for (const RunRecord& record : results.records) {
    if (record.values.empty()) continue;
    const auto seconds = [&](Metric phase) {
      return std::accumulate(record[phase].begin(), record[phase].end(), 0.0);
    };
    const Experiment& experiment = results.experiment;
    const ArmSettings& settings = experiment.arms[experiment.KeyOf(record.run).arm].settings;
    all += seconds(kSecondsExplore) + seconds(kSecondsLearn) + seconds(kSecondsSynthesize) +
           seconds(kSecondsEvaluate);
    if (settings.KeepsTraces() && settings.relearn == Relearn::kAlways) {
      relearning += seconds(kSecondsLearn);
    }
    const bool paces_itself = settings.agent_entry && settings.agent_entry->paces_itself;
    if (settings.rebuild == Rebuild::kEagerly && !paces_itself) {
      rebuilding += seconds(kSecondsSynthesize);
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
