// The sizes that drive the time of synthesis.
#include "engine/sweep/run.h"

namespace shieldsmith {

MetricInfo RebuildsMetric() {
  return {.metric = {},
          .name = "rebuilds",
          .is_count = true,
          .description = "new shields or policies for training",
          .measure = [](const Run& run) {
            return static_cast<double>(run.WorkOfIteration().rebuilds);
          }};
}

MetricInfo ModelEdgesMetric() {
  return {
      .metric = {},
      .name = "model_edges",
      .is_count = true,
      .description = "transitions of the learned model, or of the counts",
      .measure = [](const Run& run) { return static_cast<double>(run.GetMethod().ModelEdges()); }};
}

MetricInfo ValueUpdatesMetric() {
  return {.metric = {},
          .name = "value_updates",
          .is_count = true,
          .description = "state-action pairs plus transitions, times the steps of value iteration",
          .measure = [](const Run& run) {
            return static_cast<double>(run.WorkOfIteration().value_updates);
          }};
}

}  // namespace shieldsmith
