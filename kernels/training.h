#pragma once

#include <cstddef>
#include <span>

#include "kernels/agent.h"

namespace shieldsmith::kernels {

// The most agents that the vector kernel advances together.
inline constexpr size_t kMaxLanes = 32;

// Finishes the stint of one agent after another.
void TrainScalar(const WorldView& world, const Rules& rules, std::span<QRow> q_rows,
                 std::span<Agent> agents);

// Advances agents in lockstep, and returns once one has finished its stint.
void TrainSimd(const WorldView& world, const Rules& rules, std::span<QRow> q_rows,
               std::span<Agent> agents);

}  // namespace shieldsmith::kernels
