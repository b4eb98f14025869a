#include "kernels/lanes.h"

#include <cassert>

#include "kernels/step.h"

namespace shieldsmith::kernels {
namespace {

constexpr Slot kNoShield;

template <typename Visit>
void ForEachPlaceField(Lanes::Place& place, size_t lane, Position& position, Visit visit) {
  visit(place.state[lane], position.state);
  visit(place.shield_row[lane], position.shield_state.row);
  visit(place.permit[lane], position.shield_state.permit);
  visit(place.events[lane], position.events);
  visit(place.slack[lane], position.slack);
}

template <typename Visit>
void ForEachRandomWord(Lanes& lanes, size_t lane, Random& random, Visit visit) {
  for (size_t word = 0; word < random.words.size(); ++word) {
    visit(lanes.random[word][lane], random.words[word]);
  }
}

// Calls `visit(the lane's copy, the agent's copy)` for each field that training changes.
template <typename Visit>
void ForEachField(Lanes& lanes, size_t lane, Visit visit) {
  QLearner& agent = *lanes.agent[lane];
  ForEachRandomWord(lanes, lane, agent.random, visit);
  ForEachPlaceField(lanes.now, lane, agent.position, visit);
  visit(lanes.collected[lane], agent.position.collected);
  visit(lanes.step[lane], agent.position.step);
  visit(lanes.epsilon[lane], agent.epsilon);
  visit(lanes.penalty[lane], agent.penalty);
  visit(lanes.episodes_left[lane], agent.episodes_left);
  visit(lanes.blocked_steps[lane], agent.tally.blocked_steps);
  visit(lanes.episodes[lane], agent.tally.episodes);
  visit(lanes.goals[lane], agent.tally.goals);
  visit(lanes.violations[lane], agent.tally.violations);
  visit(lanes.endings[lane], agent.tally.endings);
  visit(lanes.reward[lane], agent.tally.reward);
}

constexpr auto kIntoLanes = [](auto& in_lanes, auto in_agent) { in_lanes = in_agent; };
constexpr auto kOutOfLanes = [](auto in_lanes, auto& in_agent) { in_agent = in_lanes; };

uint32_t Flag(bool is_set) { return is_set ? ~0U : 0; }

bool FitsBeside(const QLearner& agent, const QLearner& first) {
  return agent.world.moves == first.world.moves && agent.q_table == first.q_table &&
         agent.world.width == first.world.width &&
         (agent.policy.chances == nullptr) == (first.policy.chances == nullptr) &&
         (agent.shield.budget.costs == nullptr) == (first.shield.budget.costs == nullptr);
}

}  // namespace

std::span<QLearner* const> Lanes::Choose(std::span<QLearner* const> agents,
                                         Field<QLearner*>& room) {
  size_t count = 0;
  for (QLearner* candidate : agents) {
    if (candidate->episodes_left == 0 || (count > 0 && !FitsBeside(*candidate, *room[0]))) {
      continue;
    }
    room[count++] = candidate;
    if (count == kMaxLanes) break;
  }
  return std::span(room).first(count);
}

Lanes::Lanes(std::span<QLearner* const> chosen) : count(chosen.size()) {
  assert(!chosen.empty() && chosen.size() <= kMaxLanes);
  for (size_t lane = 0; lane < kMaxLanes; ++lane) {
    agent[lane] = chosen[lane < count ? lane : 0];
    Load(lane);
  }
}

void Lanes::Load(size_t lane) {
  const QLearner& source = *agent[lane];
  const WorldView& world = source.world;
  const Rules& rules = source.rules;
  const ShieldInput input = source.shield.input;

  ForEachField(*this, lane, kIntoLanes);
  Position first = StartAt(source.shield, world.outcomes[world.Draw(world.start, 0)]);
  ForEachPlaceField(start, lane, first, kIntoLanes);
  first_q[lane] = static_cast<uint32_t>(source.first_q);
  first_move[lane] = world.first_move;
  hidden_bits[lane] = world.hidden_bits;
  all_actions[lane] = static_cast<uint32_t>(FirstActions(world.action_count));
  usual_reward[lane] = world.usual_reward;
  reads_signal[lane] = Flag(input == ShieldInput::kSignal);
  reads_true_place[lane] = Flag(input == ShieldInput::kTruePlace);
  target_takes_blocked[lane] = Flag(!rules.target_skips_blocked);
  pausing_events[lane] = Flag(rules.pause_on_violation) & kViolation;
  tie_keep[lane] = rules.ties.keep;
  tie_set[lane] = rules.ties.set;
  max_steps[lane] = rules.max_steps;
  alpha[lane] = rules.alpha;
  gamma[lane] = rules.gamma;
  epsilon_decay[lane] = rules.epsilon_decay;
  epsilon_floor[lane] = rules.epsilon_floor;
  penalty_rise[lane] = rules.penalty_rise;
  penalty_fall[lane] = rules.penalty_fall;
  greedy_share[lane] = rules.greedy_share;
  exploring_share[lane] = rules.exploring_share;
  steady_rows[lane] = source.shield.budget.steady_rows;
  changing_rows[lane] = source.shield.budget.changing_rows;
  layers[lane] = source.shield.budget.layers;
  costs[lane] = source.shield.budget.costs;
  slots[lane] = input == ShieldInput::kNothing ? &kNoShield : source.shield.slots;
  closed[lane] = source.closed.actions;
  log[lane] = source.log == nullptr || lane >= count ? nullptr : source.log + source.tally.steps;

  follows_policies = source.policy.chances != nullptr;
  any_learning |= rules.alpha != 0;
  any_automaton |= input != ShieldInput::kNothing;
  any_bonus |= world.has_bonuses;
  any_closed |= source.closed.actions != nullptr;
  any_log |= source.log != nullptr;
  any_lacking_action |= world.lacks_actions;
  any_nested_move |= world.nests_moves;
  random_starts |= static_cast<uint32_t>(!world.start.IsCertain()) << lane;
}

void Lanes::DrawStart(size_t lane) {
  Random stream;
  ForEachRandomWord(*this, lane, stream, kOutOfLanes);
  Position position = StartEpisode(agent[lane]->world, agent[lane]->shield, stream);
  ForEachRandomWord(*this, lane, stream, kIntoLanes);
  ForEachPlaceField(now, lane, position, kIntoLanes);
}

void Lanes::Release(uint32_t steps) {
  for (size_t lane = 0; lane < count; ++lane) {
    ForEachField(*this, lane, kOutOfLanes);
    agent[lane]->tally.steps += steps;
  }
}

}  // namespace shieldsmith::kernels
