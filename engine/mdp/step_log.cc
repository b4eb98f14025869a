#include "engine/mdp/step_log.h"

namespace shieldsmith {

void StepLog::RequireRewards() const {
  if (has_rewards) return;
  if (reward_fault) throw InputError(reward_fault->origin, reward_fault->cause);
  throw InputError(kNoRewardColumn);
}

Traces TracesOf(const StepLog& log, ModelType type) {
  Traces traces(type);
  std::vector<std::string_view> cells;
  for (const StepLog::Episode& episode : log.episodes) {
    cells.clear();
    for (const StepLog::Arrival& arrival : episode.arrivals) {
      const bool is_start = &arrival == episode.arrivals.data();
      if (is_start && type == ModelType::kMealy) continue;
      if (!is_start && type != ModelType::kMarkovChain) {
        cells.emplace_back(log.actions[arrival.action]);
      }
      const std::string_view label = log.labels[arrival.label];
      cells.push_back(label.empty() ? "_" : label);  // a trace has no empty cells
    }
    traces.AddCells(cells);
  }
  traces.warnings = log.warnings;
  return traces;
}

}  // namespace shieldsmith
