#include "engine/shield/threshold.h"

#include <algorithm>
#include <cassert>

namespace shieldsmith {

Permissions ApplyThreshold(const kernels::SparseMdp& graph, std::span<const double> values,
                           Threshold threshold, double value_error) {
  assert(values.size() == graph.ChoiceCount());
  const auto reaches = [&](double value, double bar, bool is_strict) {
    constexpr double kRounding = 1e-12;
    return is_strict ? value > bar * (1 + kRounding) + 2 * value_error
                     : value >= bar * (1 - kRounding) - 2 * value_error;
  };
  Permissions permissions{std::vector<uint8_t>(graph.ChoiceCount())};
  for (const uint32_t state : graph.States()) {
    double best = 0;
    for (const uint32_t choice : graph.Choices(state)) best = std::max(best, values[choice]);
    const double bar = threshold.is_relative ? threshold.value * best : threshold.value;
    const bool is_met = reaches(best, bar, threshold.is_strict);
    if (!is_met && !graph.Choices(state).empty()) ++permissions.states_below_threshold;
    for (const uint32_t choice : graph.Choices(state)) {
      permissions.allowed[choice] =
          reaches(values[choice], is_met ? bar : best, is_met && threshold.is_strict) ? 1 : 0;
    }
  }
  return permissions;
}

}  // namespace shieldsmith
