// The state and the rules of shielded Q-learning.
#pragma once

#include <cstdint>

#include "kernels/random.h"
#include "kernels/tables.h"

namespace shieldsmith::kernels {

// What all the agents of one kernel call have in common.
struct Rules {
  float alpha = 0.1F;
  float gamma = 0.9F;
  float epsilon_decay = 0.9999F;
  float epsilon_floor = 0.1F;
  uint32_t max_steps = 200;
  ShieldInput shield_input = ShieldInput::kNothing;
  bool target_skips_blocked = true;  // the maximum in the Q target takes allowed actions only
  bool ties_take_last = false;
  bool pause_on_violation = false;
  bool keep_log = false;
};

struct Position {
  uint32_t state = 0;
  Guard guard;
  uint32_t collected = 0;  // bonus bits
  uint32_t step = 0;
};

struct Tally {
  uint32_t steps = 0;
  uint32_t blocked_steps = 0;
  uint32_t episodes = 0;
  uint32_t goals = 0;
  uint32_t violations = 0;
  float reward = 0;
};

// One run. It trains in stints: until `episodes_left` is 0, which a pause also brings about.
struct Agent {
  Random random;
  float epsilon = 0;
  Position position;
  uint32_t episodes_left = 0;
  Tally tally;

  uint32_t first_q_row = 0;  // in the table that a batch shares
  ShieldView shield;
  LoggedStep* log = nullptr;  // written at tally.steps, so it needs room for the whole stint
};

}  // namespace shieldsmith::kernels
