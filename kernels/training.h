#pragma once

#include <cstddef>
#include <cstdint>
#include <span>

#include "kernels/q_learner.h"

namespace shieldsmith::kernels {

// The vector kernel advances at most kMaxLanes agents together, with kMaxVectorActions each.
inline constexpr size_t kMaxLanes = 32;
inline constexpr uint32_t kMaxVectorActions = 8;

// Training kernels are compiled once per kind of shield. kMasks also serves agents that follow a
// policy table, and can run unshielded ones, so that the kNone kernel stays as lean as possible.
enum class Shields { kNone, kMasks, kBudgets };

inline bool NeedsMasks(const QLearner& agent) {
  return agent.shield.input != ShieldInput::kNothing || agent.shield.start.permit != kEveryAction ||
         agent.closed.actions != nullptr || agent.policy.chances != nullptr;
}

// The plain kernel: finishes each agent's rollout in turn.
void TrainScalar(std::span<QLearner* const> agents);

// A faster TrainScalar, vectorised over actions, for agents with at most kMaxVectorActions.
void TrainFew(std::span<QLearner* const> agents);

// Advances agents in lockstep, and returns once one has finished its rollout.
void TrainSimd(std::span<QLearner* const> agents);

}  // namespace shieldsmith::kernels
