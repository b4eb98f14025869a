// How an episode spends its slack: the part of the risk budget that is left for risky actions.
// Sweeps, wrappers and saved shields all use this rule; training_simd.cc has a vector copy.
#pragma once

#include <cstdint>

#include "kernels/portable.h"

namespace shieldsmith::kernels {

// The cost of an action that cannot be taken.
inline constexpr float kNeverAffordable = 0x1p100F;

// The greatest cost that an allowed action may have: a share of the slack, or the cost of the
// cheapest available action if that is more. So the shield always allows some action.
template <typename IsAvailable>
SHIELDSMITH_PORTABLE float SpendingLimit(const float* costs, uint32_t actions, float share,
                                         float slack, IsAvailable is_available) {
  float cheapest = 2 * kNeverAffordable;
  for (uint32_t action = 0; action < actions; ++action) {
    cheapest = is_available(action) && costs[action] < cheapest ? costs[action] : cheapest;
  }
  return share * slack > cheapest ? share * slack : cheapest;
}

SHIELDSMITH_PORTABLE inline float SlackAfter(float slack, float cost) {
  return slack - cost > 0 ? slack - cost : 0;
}

}  // namespace shieldsmith::kernels
