// What can be wrong with a user's simulator, and the errors and warnings that say so.
#pragma once

#include <cmath>
#include <functional>
#include <memory>
#include <string>
#include <vector>

#include "engine/world/simulator.h"
#include "engine/world/world.h"

namespace shieldsmith {

// Throws an InputError if this program lacks the simulator's code.
void CheckCodeIsHere(const SimulatorEntry& entry);

// These two call the user's code. They turn its standard exceptions into InputErrors, to which the
// caller can add the world's name.
std::unique_ptr<Simulator> MakeSimulator(const SimulatorEntry& entry);
void Attend(Simulator& simulator, const std::function<void()>& work);

[[noreturn]] void RefuseArrival(const Arrival& arrival, bool is_start);

// Throws an InputError for an arrival that no run can go on from. `all` has a bit for each action.
inline void CheckArrival(const Arrival& arrival, bool is_start, bool is_cut,
                         kernels::ActionSet all) {
  const bool is_over = arrival.is_terminal || is_cut;
  if (!(std::abs(arrival.reward) <= kMaxReward) ||
      (is_over ? is_start : (arrival.available & all) == 0)) {
    RefuseArrival(arrival, is_start);
  }
}

// Throws an InputError if a run has met too many states, or if they take too many bytes.
void CheckStateCount(uint32_t states, uint32_t most_states, uint64_t bytes, uint64_t most_bytes);

// Plays some episodes at random before a sweep. Warns if the simulator ignores its seed, or if its
// states hardly repeat.
std::vector<std::string> ProbeSimulator(const SimulatorEntry& entry);

}  // namespace shieldsmith
