#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "kernels/tables.h"

namespace shieldsmith {

// A shield as the kernels step it. The default one allows everything.
struct ShieldTable {
  kernels::ShieldInput input = kernels::ShieldInput::kNothing;
  std::vector<kernels::Slot> slots;
  kernels::Guard start;

  kernels::ShieldView View() const { return {slots, start}; }
};

// An automaton over the signals of kernels::Outcome.
struct SignalAutomaton {
  struct Edge {
    uint32_t signal;
    uint32_t target;
  };

  std::vector<Edge> edges;
  std::vector<uint32_t> first_edge{0};
  uint32_t start = 0;
  uint32_t signal_count = 0;
};

// `masks` has the allowed actions of each state.
ShieldTable PackShield(const SignalAutomaton& automaton, std::span<const uint8_t> masks);

}  // namespace shieldsmith
