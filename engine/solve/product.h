#pragma once

#include <cstdint>
#include <vector>

#include "engine/mdp/mdp.h"
#include "engine/solve/limits.h"
#include "engine/spec/monitor.h"

namespace shieldsmith {

// A model stepped together with a monitor. A product state has its model state's choices, in the
// same order, and holds the monitor's state after reading that model state's label.
struct Product {
  kernels::SafetyProblem problem;
  std::vector<uint32_t> model_state;
  std::vector<uint32_t> monitor_state;
  uint32_t initial_state = 0;
  std::vector<uint32_t> other_starts{};
};

// If the formula is an invariant, both kinds of product are the model itself, state for state.

// The product restricted to the pairs of model and monitor state that a start state can reach.
Product ReachableProduct(const Mdp& model, const Monitor& monitor);

// Throws an InputError if ReachableProduct would exceed the limits or the memory.
void CheckReachableProductFits(const Mdp& model, const Monitor& monitor, uint64_t memory_bytes);

// The product over all pairs, for a shield that must go on after a step that the model rules out.
Product FullProduct(const Mdp& model, const Monitor& monitor);

inline uint32_t FullProductState(const Monitor& monitor, uint32_t model_state,
                                 uint32_t monitor_state) {
  return monitor.IsInvariant() ? model_state
                               : model_state * (monitor.Violated() + 1) + monitor_state;
}

}  // namespace shieldsmith
