#include "engine/shield/threshold.h"

#include <algorithm>

namespace shieldsmith {

Permissions ApplyThreshold(const kernels::SparseMdp& graph, std::span<const double> values,
                           Threshold threshold, double value_error) {
  const auto reaches = [&](double value, double bar) {
    constexpr double kRounding = 1e-12;
    return value >= bar * (1 - kRounding) - 2 * value_error;
  };
  Permissions permissions{std::vector<uint8_t>(graph.ChoiceCount())};
  for (const uint32_t state : graph.States()) {
    double best = 0;
    for (const uint32_t choice : graph.Choices(state)) best = std::max(best, values[choice]);
    double bar = threshold.is_relative ? threshold.value * best : threshold.value;
    if (!reaches(best, bar) && !graph.Choices(state).empty()) {
      ++permissions.states_below_threshold;
      bar = best;
    }
    for (const uint32_t choice : graph.Choices(state)) {
      permissions.allowed[choice] = reaches(values[choice], bar) ? 1 : 0;
    }
  }
  return permissions;
}

}  // namespace shieldsmith
