#include "engine/memory/automaton.h"
#include "engine/sweep/run.h"

namespace shieldsmith {

MetricInfo MemoryStatesMetric() {
  return {.metric = {},
          .name = "memory_states",
          .is_count = true,
          .description = "states of the memory that the agent has acted in, or 0 without one",
          .measure = [](const Run& run) -> double {
            if (run.GetMemory() == nullptr) return 0;
            return static_cast<double>(std::ranges::count_if(
                run.GetMemory()->States(), [](const auto& state) { return state.visits > 0; }));
          }};
}

}  // namespace shieldsmith
