// One step of shielded Q-learning, shared by the scalar and the Thrust kernels. The vector kernel
// does the same floating-point operations in the same order.
#pragma once

#include <cstdint>

#include "kernels/agent.h"
#include "kernels/portable.h"
#include "kernels/tables.h"

namespace shieldsmith::kernels {

SHIELDSMITH_PORTABLE inline uint32_t BestAction(const QRow& q, uint32_t allowed, bool take_last) {
  uint32_t best = kActions;
  for (uint32_t action = 0; action < kActions; ++action) {
    if ((allowed >> action & 1) == 0) continue;
    if (best == kActions || q.values[action] > q.values[best] ||
        (take_last && q.values[action] == q.values[best])) {
      best = action;
    }
  }
  return best;
}

SHIELDSMITH_PORTABLE constexpr uint32_t CountActions(uint32_t allowed) {
  return (allowed & 1) + (allowed >> 1 & 1) + (allowed >> 2 & 1) + (allowed >> 3 & 1);
}

SHIELDSMITH_PORTABLE constexpr uint32_t NthAction(uint32_t allowed, uint32_t n) {
  for (uint32_t action = 0; action < kActions; ++action) {
    if ((allowed >> action & 1) != 0 && n-- == 0) return action;
  }
  return 0;
}

// The high half of `random` decides whether to explore, and the low half how.
SHIELDSMITH_PORTABLE inline uint32_t ChooseAction(const QRow& q, uint32_t allowed, float epsilon,
                                                  bool take_last, uint32_t random) {
  if (static_cast<float>(random >> 16) < epsilon * 65536.0F) {
    return NthAction(allowed, (random & 0xffff) * CountActions(allowed) >> 16);
  }
  return BestAction(q, allowed, take_last);
}

// On an input that it has no slot for, the shield stays in its state.
SHIELDSMITH_PORTABLE inline Guard StepShield(const ShieldView& shield, ShieldInput input,
                                             Guard guard, uint32_t signal, uint32_t state) {
  if (input == ShieldInput::kNothing) return guard;
  const Slot& slot = shield.slots[guard.Row() + (input == ShieldInput::kSignal ? signal : state)];
  return slot.row == guard.Row() ? slot.next : guard;
}

// Moves `position` along `outcome` and returns the reward.
SHIELDSMITH_PORTABLE inline float Advance(const WorldView& world, const ShieldView& shield,
                                          ShieldInput input, const Outcome& outcome,
                                          Position& position) {
  const bool already_paid = (position.collected & outcome.bonus) != 0;
  position.state = outcome.State();
  position.guard = StepShield(shield, input, position.guard, outcome.signal, outcome.State());
  position.collected |= outcome.bonus;
  ++position.step;
  return already_paid ? world.step_reward : outcome.reward;
}

SHIELDSMITH_PORTABLE inline Position StartOfEpisode(const WorldView& world,
                                                    const ShieldView& shield) {
  return {world.start, shield.start, 0, 0};
}

SHIELDSMITH_PORTABLE inline float DecayEpsilon(const Rules& rules, float epsilon) {
  const float decayed = epsilon * rules.epsilon_decay;
  return decayed < rules.epsilon_floor ? rules.epsilon_floor : decayed;
}

SHIELDSMITH_PORTABLE inline void FinishEpisode(const WorldView& world, const Rules& rules,
                                               Ending ending, Agent& agent) {
  const bool violated = ending == Ending::kViolation;
  ++agent.tally.episodes;
  agent.tally.goals += static_cast<uint32_t>(ending == Ending::kGoal);
  agent.tally.violations += static_cast<uint32_t>(violated);
  agent.episodes_left = violated && rules.pause_on_violation ? 0 : agent.episodes_left - 1;
  agent.epsilon = DecayEpsilon(rules, agent.epsilon);
  agent.position = StartOfEpisode(world, agent.shield);
}

SHIELDSMITH_PORTABLE inline void TrainStep(const WorldView& world, const Rules& rules, QRow* q_rows,
                                           Agent& agent) {
  Position& position = agent.position;
  QRow& row = q_rows[agent.first_q_row + (position.state >> world.hidden_bits)];
  const uint32_t allowed = position.guard.Allowed();
  const uint32_t action =
      ChooseAction(row, allowed, agent.epsilon, rules.ties_take_last, agent.random.Next());

  const Move& move = world.moves[position.state * kActions + action];
  const Outcome& outcome = world.outcomes[move.first_outcome + move.Branch(agent.random.Next())];
  const float reward = Advance(world, agent.shield, rules.shield_input, outcome, position);

  // Rows of final states are never written, so they contribute their initial 0.
  const QRow& next = q_rows[agent.first_q_row + (position.state >> world.hidden_bits)];
  const uint32_t candidates = rules.target_skips_blocked ? position.guard.Allowed() : kAllActions;
  const float target = reward + rules.gamma * next.values[BestAction(next, candidates, false)];
  row.values[action] = (1.0F - rules.alpha) * row.values[action] + rules.alpha * target;

  const bool is_last = outcome.End() != Ending::kNone || position.step == rules.max_steps;
  if (rules.keep_log) {
    agent.log[agent.tally.steps] = LoggedStep::Of(action, position.state, is_last);
  }
  ++agent.tally.steps;
  agent.tally.blocked_steps += static_cast<uint32_t>(allowed != kAllActions);
  agent.tally.reward += reward;
  if (is_last) FinishEpisode(world, rules, outcome.End(), agent);
}

SHIELDSMITH_PORTABLE inline void FinishStint(const WorldView& world, const Rules& rules,
                                             QRow* q_rows, Agent& agent) {
  Agent local = agent;  // stays in registers, as writes to Q cannot alias it
  while (local.episodes_left > 0) TrainStep(world, rules, q_rows, local);
  agent = local;
}

}  // namespace shieldsmith::kernels
