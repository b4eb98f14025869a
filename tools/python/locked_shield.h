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
  LockedShield(uint32_t actions, const ArmSettings& settings, const std::string& goal,
               uint64_t patience)
      : shield(actions, settings, goal, patience) {}

  std::mutex mutex;
  OnlineShield shield;
};

// Takes an event of a history, in which an action of -1 begins an episode.
inline OnlineShield::Verdict TakeEvent(OnlineShield& shield, int action, uint64_t state,
                                       const std::string& label, bool is_final,
                                       std::string_view offered, size_t walker) {
  if (action < 0) shield.Begin(state, label, walker);
  const bool is_due =
      action >= 0 && shield.Step(action, state, label, is_final, walker).rebuild_is_due;
  if (!offered.empty()) shield.Offer({offered.begin(), offered.end()}, walker);
  return {shield.IsViolated(walker), is_due};
}

}  // namespace shieldsmith::python
