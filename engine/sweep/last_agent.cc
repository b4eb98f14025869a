#include "engine/sweep/last_agent.h"

#include <fmt/format.h>

#include <algorithm>
#include <iterator>
#include <map>
#include <numeric>
#include <set>

#include "engine/base/text.h"
#include "engine/plan/folded_shield.h"
#include "kernels/step.h"

namespace shieldsmith {
namespace {

using Position = FoldedShield::Position;

// The sets of actions that the greedy Q-learner would choose among in turn, if each were blocked.
std::vector<kernels::ActionSet> RankingOf(const Run& run, uint32_t state, kernels::ActionSet left) {
  const kernels::QLearner& agent = run.InKernel();
  const float* row = run.QValuesOf(state);
  const kernels::ActionValues<> values(agent.world, row);
  std::vector<kernels::ActionSet> ranking;
  while (left != 0) {
    const uint32_t best = values.Greedy(left, agent.rules.ties, 0);
    kernels::ActionSet ties = kernels::Only(best);
    for (uint32_t action = 0; action < agent.world.action_count; ++action) {
      const bool is_drawn =
          agent.rules.ties == kernels::TieBreak::AtRandom() && row[action] == row[best];
      if (is_drawn && kernels::Has(left, action)) ties |= kernels::Only(action);
    }
    ranking.push_back(ties);
    left &= ~ties;
  }
  return ranking;
}

// Where all actions tie, the chances stay 0, which marks a state that is played at random.
PolicyTable GreedyTable(const Run& run, const AgentStates& states,
                        std::vector<std::vector<kernels::ActionSet>>& fallbacks) {
  const uint32_t actions = run.InKernel().world.action_count;
  const size_t width = kernels::RowWidth(actions);
  const auto count = static_cast<uint32_t>(states.names.size());
  std::vector<uint32_t> identity(count);
  std::iota(identity.begin(), identity.end(), 0);
  PolicyTable::Compact table{actions, count, identity, identity, std::vector<float>(count * width)};
  fallbacks.resize(count);
  for (uint32_t state = 0; state < count; ++state) {
    const std::vector<kernels::ActionSet> ranking = RankingOf(run, state, states.available[state]);
    if (ranking.empty() || (ranking.size() == 1 && kernels::CountActions(ranking[0]) > 1)) continue;
    for (uint32_t action = 0; action < actions; ++action) {
      table.chances[state * width + action] = kernels::Has(ranking[0], action) ? 1 : 0;
    }
    fallbacks[state].assign(ranking.begin() + 1, ranking.end());
  }
  return PolicyTable(std::move(table));
}

// All that decides what a posed state allows. Back ends lay out a budget's rows in different ways.
std::vector<double> ContentOf(const Masks& masks, uint32_t state, uint32_t actions) {
  std::vector<double> content;
  for (uint32_t to_go = 1; masks.budget && to_go <= std::max(masks.budget->table.layers, 1U);
       ++to_go) {
    std::copy_n(masks.budget->table.CostsOf(state, to_go), actions, std::back_inserter(content));
  }
  for (uint32_t action = 0; action < actions && !masks.budget; ++action) {
    const size_t cell = size_t{state} * actions + action;
    content.push_back(masks.allowed[cell]);
    if (masks.relative_threshold) content.push_back(masks.values[cell]);
  }
  return content;
}

// Gives posed states that allow the same actions one row. Returns the row of each.
std::vector<kernels::ShieldOutput> NumberRows(uint32_t actions, FoldedShield& shield) {
  const Masks& masks = shield.masks;
  std::map<std::vector<double>, uint32_t> rows;
  std::vector<kernels::ShieldOutput> row_of_state(
      masks.budget ? masks.budget->table.row_of_state.size() : masks.allowed.size() / actions);
  for (uint32_t state = 0; state < row_of_state.size(); ++state) {
    const auto [entry, is_new] = rows.try_emplace(ContentOf(masks, state, actions), rows.size());
    if (is_new) shield.state_of_row.push_back(state);
    row_of_state[state] = entry->second;
  }
  return row_of_state;
}

Position PositionAfter(const kernels::Slot& slot) {
  return {slot.next_row, static_cast<uint32_t>(slot.permit)};
}

void AddArrivals(const Vocabulary& vocabulary, FoldedShield& shield) {
  for (uint32_t place = 0; place < vocabulary.places.size(); ++place) {
    const auto [state, observation] = vocabulary.places[place];
    if (vocabulary.observations[observation].is_final) continue;
    shield.arrivals.push_back({vocabulary.StateName(state),
                               vocabulary.observations[observation].label,
                               shield.reads_actions ? observation : place});
  }
}

// For a learned automaton, whose inputs are the observations.
void AddMovesBySignal(const kernels::ShieldView& view, const Vocabulary& vocabulary,
                      FoldedShield& shield) {
  shield.start = {view.start.row, static_cast<uint32_t>(view.start.permit)};
  for (uint32_t index = 0; index < view.slot_count; ++index) {
    const kernels::Slot& slot = view.slots[index];
    if (slot.owner == kernels::Slot::kVacant) continue;
    const Symbol signal = index - slot.owner;
    const uint32_t action = vocabulary.alphabet.ActionOf(signal);
    const uint32_t input = vocabulary.alphabet.ObservationOf(signal);
    if (vocabulary.observations[input].is_final) continue;
    shield.moves.push_back({slot.owner, action, input, PositionAfter(slot)});
    if (vocabulary.before_episode && slot.owner == view.start.row && action == 0) {
      shield.moves.push_back({slot.owner, std::nullopt, input, PositionAfter(slot)});
    }
  }
}

// For a shield of places, whose nodes are the states of the spec's monitor.
void AddMovesByPlace(const kernels::ShieldView& view, const Perception& seen,
                     FoldedShield& shield) {
  std::map<std::pair<uint32_t, uint32_t>, Position> moves;
  for (uint32_t index = 0; index < view.slot_count; ++index) {
    const kernels::Slot& slot = view.slots[index];
    const uint32_t place = seen.place_of_true_place[index - slot.owner];
    if (seen.vocabulary.observations[seen.vocabulary.places[place].observation].is_final) continue;
    const auto [entry, is_new] = moves.try_emplace({slot.owner, place}, PositionAfter(slot));
    if (is_new) shield.moves.push_back({slot.owner, std::nullopt, place, entry->second});
    if (entry->second != PositionAfter(slot)) {
      throw InputError("its shield reads state that the agent cannot see");
    }
  }
}

FoldedShield FoldShield(const Run& run, const AgentStates& states) {
  const Method& method = run.GetMethod();
  const uint32_t actions = method.GetVocabulary().ActionCount();
  FoldedShield shield;
  shield.masks = *run.LastMasks();
  if (!run.HasMetMasks()) shield.masks.relative_threshold.reset();
  if (const std::optional<Budget>& budget = shield.masks.budget) {
    shield.share = std::max(static_cast<float>(run.Settings().greedy_share), budget->least_share);
  }
  const std::vector<kernels::ShieldOutput> rows = NumberRows(actions, shield);
  if (method.GetEstimator() == nullptr) {
    for (uint32_t state = 0; state < states.names.size(); ++state) {
      const auto row = static_cast<uint32_t>(rows[std::min<size_t>(state, rows.size() - 1)]);
      shield.arrivals.push_back({states.names[state], std::nullopt, state});
      shield.moves.push_back({0, std::nullopt, state, {0, row}});
    }
    return shield;
  }
  const Perception seen = run.GetPerception();
  const ShieldTable table =
      method.GetEstimator()->Tabulate(rows, Tabulator(seen, method.SpecMonitor()));
  shield.reads_actions = table.View().input == kernels::ShieldInput::kSignal;
  AddArrivals(seen.vocabulary, shield);
  if (!shield.reads_actions) {
    AddMovesByPlace(table.View(), seen, shield);
  } else if (run.RunsOnTable() || run.Settings().max_steps < kLongEpisode) {
    AddMovesBySignal(table.View(), seen.vocabulary, shield);
  } else {
    throw InputError(
        fmt::format("its shield reads the labels in another way after {} steps", kLongEpisode));
  }
  return shield;
}

}  // namespace

void CheckNamesDiffer(const std::vector<std::string>& states) {
  std::set<std::string_view> names;
  for (const std::string& name : states) {
    if (names.insert(name).second) continue;
    throw InputError("two different states print as " + Quoted(name) +
                     ", so a file could not tell them apart");
  }
}

NamedPolicy LastAgentOf(const Run& run) {
  if (run.GetMethod().GetAgent() != nullptr) throw InputError("its agent is your own code");
  const ArmSettings& settings = run.Settings();
  AgentStates states = run.States();
  CheckNamesDiffer(states.names);
  std::vector<std::vector<kernels::ActionSet>> fallbacks;
  const PolicyTable table =
      run.Parts().has_policy ? *run.PolicyForEvaluation() : GreedyTable(run, states, fallbacks);
  states.names.resize(std::min<size_t>(states.names.size(), table.StateCount()));
  NamedPolicy policy{{settings.spec, settings.max_steps, settings.risk},
                     table,
                     states.names,
                     run.GetMethod().GetVocabulary().alphabet.actions.List(),
                     states.available};
  policy.sees_labels = settings.sees == Sees::kLabel;
  policy.fallbacks = std::move(fallbacks);
  if (run.Parts().rule != nullptr) {
    policy.shield = std::make_shared<FoldedShield>(FoldShield(run, states));
  }
  return policy;
}

}  // namespace shieldsmith
