#pragma once

#include <cstdint>
#include <mutex>
#include <string>
#include <string_view>

#include "engine/online/online_shield.h"

namespace shieldsmith::python {

// An OnlineShield with a mutex, as rebuilding releases the GIL. No Python code may run under the
// mutex: Python could hand the GIL to a thread that then waits for the mutex.
struct LockedShield {
  using GivenMasks = std::shared_ptr<std::vector<uint8_t>>;

  LockedShield(uint32_t actions, const ArmSettings& settings, const std::string& goal,
               uint64_t patience, uint64_t period, GivenMasks masks)
      : given_masks(std::move(masks)), shield(actions, settings, goal, patience, period) {}

  std::mutex mutex;
  GivenMasks given_masks;  // from a user's Python rule, which is called outside the mutex
  OnlineShield shield;
};

// Feeds the shield one event of shieldsmith/gym/history.py. An action of -1 begins an episode.
inline void TakeEvent(OnlineShield& shield, int action, uint64_t state, const std::string& label,
                      bool is_final, std::string_view offered, size_t environment, double reward) {
  if (action < 0) {
    shield.Begin(state, label, environment);
  } else {
    shield.Step(action, state, label, is_final, environment, reward);
  }
  if (!offered.empty()) shield.Offer({offered.begin(), offered.end()}, environment);
}

}  // namespace shieldsmith::python
