// Agents rearranged for the vector kernel: one array per field, one agent per lane.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <span>

#include "kernels/agent.h"
#include "kernels/training.h"

namespace shieldsmith::kernels {

struct alignas(64) Lanes {
  template <typename T>
  using Field = std::array<T, kMaxLanes>;

  // Takes the first agents that have episodes left. Spare lanes shadow the first one: they compute
  // what it computes and write what it writes, so the kernel needs no mask for them.
  explicit Lanes(std::span<Agent> agents);

  // Hands the state back to the agents, each of which took `steps` steps.
  void Release(uint32_t steps);

  std::array<Field<uint32_t>, 4> random;
  Field<float> epsilon;
  Field<uint32_t> state;
  Field<uint32_t> guard;
  Field<uint32_t> collected;
  Field<uint32_t> step;
  Field<uint32_t> episodes_left;
  Field<uint32_t> blocked_steps;
  Field<uint32_t> episodes;
  Field<uint32_t> goals;
  Field<uint32_t> violations;
  Field<float> reward;
  Field<uint32_t> first_q_row;
  Field<uint32_t> start_guard;
  Field<const Slot*> slots;
  Field<LoggedStep*> log;
  Field<Agent*> agent;
  size_t count = 0;
};

}  // namespace shieldsmith::kernels
