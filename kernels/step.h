// One step of shielded Q-learning, shared by the scalar and the Thrust kernels. The vector kernel
// does the same floating-point operations in the same order.
#pragma once

#include <cmath>
#include <cstdint>

#include "kernels/budget_rule.h"
#include "kernels/portable.h"
#include "kernels/q_learner.h"
#include "kernels/tables.h"

namespace shieldsmith::kernels {

// Q-values below this become 0. Without rewards they would decay to subnormals, which are slow.
inline constexpr float kNegligible = 0x1p-100F;

// One state's row of Q-values. `kWidth` is its length if known at compile time, and otherwise 0.
template <uint32_t kWidth = 0>
class ActionValues {
 public:
  SHIELDSMITH_PORTABLE ActionValues(const WorldView& world, const float* values)
      : world_(world), values_(values) {}

  SHIELDSMITH_PORTABLE ActionSet Available() const {
    if (!world_.lacks_actions) return FirstActions(world_.action_count);
    return ~EqualTo(kUnavailable) & FirstActions(Width());
  }

  // The available actions among `allowed`, or all available ones if the shield would leave none.
  SHIELDSMITH_PORTABLE ActionSet Narrow(ActionSet allowed) const {
    const ActionSet available = Available();
    return (allowed & available) != 0 ? allowed & available : available;
  }

  SHIELDSMITH_PORTABLE float Best(ActionSet among) const {
    float best = kUnavailable;
    for (uint32_t action = 0; action < Width(); ++action) {
      best = Has(among, action) && values_[action] > best ? values_[action] : best;
    }
    return best;
  }

  SHIELDSMITH_PORTABLE uint32_t Greedy(ActionSet among, TieBreak ties, uint32_t random) const {
    return PickAction(EqualTo(Best(among)) & among, (random & ties.keep) | ties.set);
  }

  // The actions whose cost fits the budget, if one step may spend `share` of the slack.
  SHIELDSMITH_PORTABLE ActionSet Affordable(const float* costs, float share, float slack) const {
    const ActionSet available = Available();
    const float limit = SpendingLimit(costs, Width(), share, slack,
                                      [=](uint32_t action) { return Has(available, action); });
    ActionSet affordable = 0;
    for (uint32_t action = 0; action < Width(); ++action) {
      affordable |= static_cast<ActionSet>(costs[action] <= limit) << action;
    }
    return affordable;
  }

  // Stores a Q-value. `row` must be the row that this object was made from.
  SHIELDSMITH_PORTABLE void Write(float* row, uint32_t action, float value) const {
    row[action] = value;
  }

  SHIELDSMITH_PORTABLE uint32_t Choose(ActionSet among, bool explores, TieBreak ties,
                                       uint32_t random) const {
    return explores ? PickAction(among, random & 0xffff) : Greedy(among, ties, random);
  }

 private:
  SHIELDSMITH_PORTABLE uint32_t Width() const { return kWidth != 0 ? kWidth : world_.width; }

  SHIELDSMITH_PORTABLE ActionSet EqualTo(float value) const {
    ActionSet equal = 0;
    for (uint32_t action = 0; action < Width(); ++action) {
      equal |= static_cast<ActionSet>(values_[action] == value) << action;
    }
    return equal;
  }

  const WorldView& world_;
  const float* values_;
};

SHIELDSMITH_PORTABLE inline const float* CostsAt(const QLearner& agent, const Position& position) {
  const BudgetView& budget = agent.shield.budget;
  const auto row = static_cast<uint32_t>(position.shield_state.permit);
  return budget.costs +
         budget.RowAt(row, agent.rules.max_steps - position.step) * agent.world.width;
}

// The actions that the shield allows here. Under a budget, a step may spend `share` of the slack.
template <typename Values = ActionValues<>>
SHIELDSMITH_PORTABLE inline ActionSet AllowedByShield(const QLearner& agent,
                                                      const Position& position, float share) {
  const Values values(agent.world, agent.QRow(position.state));
  const ActionSet permitted =
      agent.shield.budget.costs == nullptr
          ? position.shield_state.permit
          : values.Affordable(CostsAt(agent, position), share, position.slack);
  if (agent.closed.actions == nullptr) return permitted;
  const ActionSet open =
      values.Narrow(permitted) & ~agent.closed.actions[agent.world.AgentState(position.state)];
  return open != 0 ? open : permitted;
}

SHIELDSMITH_PORTABLE inline void Spend(const QLearner& agent, uint32_t action, Position& position) {
  if (agent.shield.budget.costs == nullptr) return;
  position.slack = SlackAfter(position.slack, CostsAt(agent, position)[action]);
}

// Moves the shield's automaton. On an input that has no transition, it stays in its state.
SHIELDSMITH_PORTABLE inline ShieldState StepShield(const ShieldView& shield,
                                                   ShieldState shield_state,
                                                   const Outcome& outcome) {
  if (shield.input == ShieldInput::kNothing) return shield_state;
  const uint32_t input = shield.input == ShieldInput::kSignal ? outcome.signal : outcome.true_place;
  const Slot& slot = shield.slots[shield_state.row + input];
  return slot.owner == shield_state.row ? ShieldState{slot.next_row, slot.permit} : shield_state;
}

// Moves `position` along `outcome` and returns the reward.
SHIELDSMITH_PORTABLE inline float Advance(const WorldView& world, const ShieldView& shield,
                                          const Outcome& outcome, Position& position) {
  const bool already_paid = (position.collected & outcome.BonusBit()) != 0;
  position.shield_state = StepShield(shield, position.shield_state, outcome);
  position.state = outcome.State();
  position.collected |= outcome.BonusBit();
  position.events |= outcome.Events();
  ++position.step;
  return already_paid ? world.usual_reward : outcome.reward;
}

SHIELDSMITH_PORTABLE inline Position StartAt(const ShieldView& shield, const Outcome& start) {
  return {StepShield(shield, shield.start, start),
          start.State(),
          0,
          start.Events(),
          0,
          shield.budget.start_slack};
}

// Samples the index of an outcome. A deterministic move uses up no random number.
SHIELDSMITH_PORTABLE inline uint32_t DrawIfUncertain(const WorldView& world, const Move& move,
                                                     Random& random) {
  return move.IsCertain() ? move.first_branch : world.Draw(move, random.Next());
}

SHIELDSMITH_PORTABLE inline Position StartEpisode(const WorldView& world, const ShieldView& shield,
                                                  Random& random) {
  return StartAt(shield, world.outcomes[DrawIfUncertain(world, world.start, random)]);
}

// The high half of `random` decides whether to explore, and the low half picks the action.
SHIELDSMITH_PORTABLE inline bool Explores(float epsilon, uint32_t random) {
  return static_cast<float>(random >> 16) < epsilon * 65536.0F;
}

// Samples from the policy renormalised to the allowed actions, or uniformly if they have no mass.
SHIELDSMITH_PORTABLE inline uint32_t FollowPolicy(const QLearner& agent, ActionSet allowed,
                                                  uint32_t random) {
  const float* chances = agent.policy.At(agent.world.AgentState(agent.position.state),
                                         agent.rules.max_steps - agent.position.step);
  float total = 0;
  for (uint32_t action = 0; action < agent.world.width; ++action) {
    total += Has(allowed, action) ? chances[action] : 0;
  }
  if (total == 0) return PickAction(allowed, random & 0xffff);
  const float drawn = static_cast<float>(random >> 8) * 0x1p-24F * total;
  float sum = 0;
  for (uint32_t action = 0;; ++action) {
    sum += Has(allowed, action) ? chances[action] : 0;
    if (sum > drawn) return action;
  }
}

SHIELDSMITH_PORTABLE inline float DecayEpsilon(const Rules& rules, float epsilon) {
  const float decayed = epsilon * rules.epsilon_decay;
  return decayed < rules.epsilon_floor ? rules.epsilon_floor : decayed;
}

// The Q-learning update of `value`. `future` is the best Q-value of the next state.
SHIELDSMITH_PORTABLE inline float UpdatedQ(const QLearner& agent, float value, float reward,
                                           uint32_t events, float future) {
  const Rules& rules = agent.rules;
  const float penalised = (events & kViolation) != 0 ? reward - agent.penalty : reward;
  const float updated =
      (1 - rules.alpha) * value + rules.alpha * (penalised + rules.gamma * future);
  return fabsf(updated) < kNegligible ? 0 : updated;
}

// Counts the episode that has just ended, and moves epsilon and the penalty on.
SHIELDSMITH_PORTABLE inline void CountEpisode(QLearner& agent) {
  const Rules& rules = agent.rules;
  const uint32_t events = agent.position.events;
  const bool violated = (events & kViolation) != 0;
  ++agent.tally.episodes;
  agent.tally.goals += static_cast<uint32_t>((events & kGoal) != 0);
  agent.tally.violations += static_cast<uint32_t>(violated);
  agent.tally.endings += static_cast<uint32_t>((events & kEnd) != 0);
  agent.episodes_left = violated && rules.pause_on_violation ? 0 : agent.episodes_left - 1;
  agent.epsilon = DecayEpsilon(rules, agent.epsilon);
  const float penalty = agent.penalty + (violated ? rules.penalty_rise : -rules.penalty_fall);
  agent.penalty = penalty > 0 ? penalty : 0;
}

SHIELDSMITH_PORTABLE inline void FinishStep(QLearner& agent, uint32_t drawn, float reward,
                                            bool has_ended) {
  const bool is_last = has_ended || agent.position.step == agent.rules.max_steps;
  if (agent.log != nullptr) agent.log[agent.tally.steps] = LoggedStep::Of(drawn, is_last);
  ++agent.tally.steps;
  agent.tally.reward += reward;
  if (!is_last) return;
  CountEpisode(agent);
  agent.position = StartEpisode(agent.world, agent.shield, agent.random);
}

template <typename Values = ActionValues<>>
SHIELDSMITH_PORTABLE inline void TrainStep(QLearner& agent) {
  const WorldView& world = agent.world;
  const Rules& rules = agent.rules;
  Position& position = agent.position;

  float* row = agent.QRow(position.state);
  const Values here(world, row);
  const uint32_t draw = agent.random.Next();
  const bool explores = Explores(agent.epsilon, draw);
  const ActionSet allowed = here.Narrow(AllowedByShield<Values>(
      agent, position, explores ? rules.exploring_share : rules.greedy_share));
  const uint32_t action = agent.policy.chances != nullptr
                              ? FollowPolicy(agent, allowed, draw)
                              : here.Choose(allowed, explores, rules.ties, draw);
  Spend(agent, action, position);
  agent.tally.blocked_steps += static_cast<uint32_t>(allowed != here.Available());

  const uint32_t drawn = world.Draw(world.MoveOf(position.state, action), agent.random.Next());
  const Outcome& outcome = world.outcomes[drawn];
  const float reward = Advance(world, agent.shield, outcome, position);
  const bool has_ended = (outcome.Events() & kEnd) != 0;

  const Values next(world, agent.QRow(position.state));
  const ActionSet candidates = rules.target_skips_blocked
                                   ? AllowedByShield<Values>(agent, position, rules.greedy_share)
                                   : kEveryAction;
  const float future = has_ended ? 0 : next.Best(next.Narrow(candidates));
  here.Write(row, action, UpdatedQ(agent, row[action], reward, outcome.Events(), future));

  FinishStep(agent, drawn, reward, has_ended);
}

template <typename Values>
SHIELDSMITH_PORTABLE inline void TrainWith(QLearner& agent, uint32_t last_step) {
  QLearner local = agent;  // a copy can stay in registers, as writes to Q cannot alias it
  while (local.episodes_left > 0 && local.tally.steps <= last_step) TrainStep<Values>(local);
  agent = local;
}

// Trains until the agent's rollout ends, or until its count of steps exceeds `last_step`.
SHIELDSMITH_PORTABLE inline void Train(QLearner& agent, uint32_t last_step = UINT32_MAX) {
  if (agent.world.width == 4) return TrainWith<ActionValues<4>>(agent, last_step);
  agent.world.width == 8 ? TrainWith<ActionValues<8>>(agent, last_step)
                         : TrainWith<ActionValues<0>>(agent, last_step);
}

}  // namespace shieldsmith::kernels
