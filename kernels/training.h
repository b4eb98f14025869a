#pragma once

#include <cstddef>
#include <cstdint>
#include <span>

#include "kernels/q_learner.h"

namespace shieldsmith::kernels {

// The most agents that the vector kernel advances together, and the most actions that they have.
inline constexpr size_t kMaxLanes = 32;
inline constexpr uint32_t kMaxVectorActions = 8;

// Kernels are compiled for each. An agent without a shield fits the one for masks too, and that is
// also where policies go, so that the first stays lean.
enum class Shields { kNone, kMasks, kBudgets };

inline bool NeedsMasks(const QLearner& agent) {
  return agent.shield.input != ShieldInput::kNothing || agent.shield.start.permit != kEveryAction ||
         agent.closed.actions != nullptr || agent.policy.chances != nullptr;
}

// Finishes the rollout of one agent after another.
void TrainScalar(std::span<QLearner* const> agents);

// The same, but faster, for agents with at most kMaxVectorActions.
void TrainFew(std::span<QLearner* const> agents);

// Advances agents in lockstep, and returns once one has finished its rollout.
void TrainSimd(std::span<QLearner* const> agents);

}  // namespace shieldsmith::kernels
