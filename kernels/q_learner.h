// QLearner is one tabular Q-learning agent with its world, shield and hyperparameters: all that a
// training kernel needs. Set `episodes_left`, and hand it to EpisodeRunner::Train in backend.h.
#pragma once

#include <cstddef>
#include <cstdint>

#include "kernels/random.h"
#include "kernels/tables.h"

namespace shieldsmith::kernels {

// Breaks ties among best actions without a branch, by masking the random number for PickAction.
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
  float penalty_rise = 0;     // the penalty grows by this after an episode with a violation
  float penalty_fall = 0;     // the penalty shrinks by this after a safe episode
  float greedy_share = 1;     // the share of a budget's slack that one greedy step may spend
  float exploring_share = 1;  // the share of the slack that one exploring step may spend
  uint32_t max_steps = 200;
  TieBreak ties;
  bool target_skips_blocked = true;  // the maximum in the Q target takes allowed actions only
  bool pause_on_violation = false;

  bool operator==(const Rules&) const = default;
};

struct Position {
  ShieldState shield_state;
  uint32_t state = 0;
  uint32_t collected = 0;  // a bit for each once-only bonus that has been paid
  uint32_t events = 0;     // the Event bits of all steps of the episode so far
  uint32_t step = 0;
  float slack = 0;
};

// Totals of one rollout. `goals`, `violations` and `endings` count episodes, not steps.
struct RolloutTally {
  uint32_t steps = 0;
  uint32_t blocked_steps = 0;
  uint32_t episodes = 0;
  uint32_t goals = 0;
  uint32_t violations = 0;
  uint32_t endings = 0;  // episodes that reached a terminal state before the time limit
  double reward = 0;
};

struct EvaluationTally {
  double reward = 0;
  uint32_t violations = 0;  // counts episodes with at least one violation
  uint64_t steps = 0;       // of a frozen rollout, by which a batch's time is split; not a result

  bool operator==(const EvaluationTally& other) const {
    return reward == other.reward && violations == other.violations;
  }
};

// Everything that training changes in an agent, except its Q-values.
struct Progress {
  Random random;
  float epsilon = 0;
  float penalty = 0;  // the Q update subtracts this from a violating step's reward
  Position position;
  uint32_t episodes_left = 0;
  RolloutTally tally;
};

// An agent trains in rollouts. One ends when `episodes_left` is 0, which a pause also brings about.
struct QLearner : Progress {
  WorldView world;
  Rules rules;
  ShieldView shield;
  ClosedView closed;
  PolicyView policy;         // if set, picks the actions; Q then only marks the available ones
  float* q_table = nullptr;  // agents in one SIMD vector must share this and their transitions
  size_t first_q = 0;
  LoggedStep* log = nullptr;  // optional; indexed by tally.steps, so it must hold a rollout

  SHIELDSMITH_PORTABLE float* QRow(uint32_t state) const {
    return q_table + first_q + size_t{world.AgentState(state)} * world.width;
  }
};

}  // namespace shieldsmith::kernels
