// The state and the rules of shielded Q-learning.
#pragma once

#include <cstddef>
#include <cstdint>

#include "kernels/random.h"
#include "kernels/tables.h"

namespace shieldsmith::kernels {

// Which of several best actions is taken: the one at `(draw & keep) | set` of 65,536.
struct TieBreak {
  uint32_t keep = 0;
  uint32_t set = 0;

  bool operator==(const TieBreak&) const = default;

  static constexpr TieBreak First() { return {0, 0}; }
  static constexpr TieBreak Last() { return {0, 0xffff}; }
  static constexpr TieBreak AtRandom() { return {0xffff, 0}; }
};

struct Rules {
  float alpha = 0.1F;
  float gamma = 0.9F;
  float epsilon_decay = 0.9999F;
  float epsilon_floor = 0.1F;
  float penalty_rise = 0;     // after an episode with a violation
  float penalty_fall = 0;     // after any other
  float greedy_share = 1;     // of a budget's slack, the most that one greedy step may spend
  float exploring_share = 1;  // and one random step
  uint32_t max_steps = 200;
  TieBreak ties;
  bool target_skips_blocked = true;  // the maximum in the Q target takes allowed actions only
  bool pause_on_violation = false;

  bool operator==(const Rules&) const = default;
};

struct Position {
  ShieldState shield_state;
  uint32_t state = 0;
  uint32_t collected = 0;  // bonus bits
  uint32_t events = 0;     // of the episode so far
  uint32_t step = 0;
  float slack = 0;
};

// Apart from the steps and the reward, these count episodes.
struct RolloutTally {
  uint32_t steps = 0;
  uint32_t blocked_steps = 0;
  uint32_t episodes = 0;
  uint32_t goals = 0;
  uint32_t violations = 0;
  uint32_t endings = 0;  // the others ran out of steps
  double reward = 0;
};

struct EvaluationTally {
  double reward = 0;
  uint32_t violations = 0;  // episodes that had one

  bool operator==(const EvaluationTally&) const = default;
};

// All that training changes, the Q-values aside.
struct Progress {
  Random random;
  float epsilon = 0;
  float penalty = 0;  // the Q update subtracts it on a violation
  Position position;
  uint32_t episodes_left = 0;
  RolloutTally tally;
};

// One run. It trains in rollouts: until `episodes_left` is 0, which a pause also brings about.
struct QLearner : Progress {
  WorldView world;
  Rules rules;
  ShieldView shield;
  ClosedView closed;
  PolicyView policy;  // if any, it picks the actions, and the Q-values only tell which there are
  float* q_table = nullptr;  // agents can share a vector if they share this table and an atlas
  size_t first_q = 0;
  LoggedStep* log = nullptr;  // if any. Written at tally.steps, so it needs room for the rollout

  SHIELDSMITH_PORTABLE float* QRow(uint32_t state) const {
    return q_table + first_q + size_t{world.AgentState(state)} * world.width;
  }
};

}  // namespace shieldsmith::kernels
