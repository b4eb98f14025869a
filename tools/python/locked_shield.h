#pragma once

#include <cstdint>
#include <mutex>
#include <string>
#include <string_view>

#include "engine/online/online_shield.h"

namespace shieldsmith::python {

// Rebuilding releases the GIL, so the shield needs a lock of its own. No Python code may run under
// that lock: it could hand the GIL to a thread that then waits for the lock.
struct LockedShield {
  using GivenMasks = std::shared_ptr<std::vector<uint8_t>>;

  LockedShield(uint32_t actions, const ArmSettings& settings, const std::string& goal,
               uint64_t patience, uint64_t period, GivenMasks masks)
      : given_masks(std::move(masks)), shield(actions, settings, goal, patience, period) {}

  std::mutex mutex;
  GivenMasks given_masks;  // so a user's rule is asked outside the lock, and its answer waits here
  OnlineShield shield;
};

// Takes an event of a history, in which an action of -1 begins an episode.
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
