#pragma once

#include <cstdint>
#include <span>

#include "kernels/tables.h"

namespace shieldsmith {

// All that the agent knows about where it is.
struct Percept {
  uint32_t tile;
  uint32_t observation;
};

// Whole episodes as the agent lived them. It reveals nothing about tiles that they did not visit.
class Experience {
 public:
  Experience(std::span<const kernels::LoggedStep> steps, uint32_t start_state, uint32_t hidden_bits,
             std::span<const uint32_t> observation_of_tile)
      : steps_(steps),
        start_state_(start_state),
        hidden_bits_(hidden_bits),
        observation_of_tile_(observation_of_tile) {}

  size_t StepCount() const { return steps_.size(); }
  Percept Start() const { return Perceive(start_state_); }

  // Calls `visit(action, percept after it, whether the episode ends here)`.
  template <typename Visit>
  void ForEachStep(Visit visit) const {
    for (const kernels::LoggedStep step : steps_) {
      visit(step.Action(), Perceive(step.Arrival()), step.IsLast());
    }
  }

 private:
  Percept Perceive(uint32_t state) const {
    return {state >> hidden_bits_, observation_of_tile_[state >> hidden_bits_]};
  }

  std::span<const kernels::LoggedStep> steps_;
  uint32_t start_state_;
  uint32_t hidden_bits_;
  std::span<const uint32_t> observation_of_tile_;
};

}  // namespace shieldsmith
