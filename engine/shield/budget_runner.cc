#include "engine/shield/budget_runner.h"

#include <algorithm>

#include "engine/base/error.h"
#include "engine/base/printed_values.h"
#include "engine/base/text.h"

namespace shieldsmith {
namespace {

// Lets "3" find a name stored as "3.0". A name that is already present keeps its own index.
void AddCanonicalNames(std::unordered_map<std::string, uint32_t>& numbers) {
  std::vector<std::pair<std::string, uint32_t>> others;
  for (const auto& [name, number] : numbers) {
    if (std::string canonical = LoggedName(name); canonical != name) {
      others.emplace_back(std::move(canonical), number);
    }
  }
  std::ranges::sort(others);
  numbers.insert(others.begin(), others.end());
}

uint32_t NumberOfName(const std::unordered_map<std::string, uint32_t>& numbers,
                      const std::string& name) {
  auto found = numbers.find(name);
  if (found == numbers.end()) found = numbers.find(LoggedName(name));
  return found == numbers.end() ? BudgetRunner::kUnknown : found->second;
}

// The spec's propositions, or nothing if it cannot be parsed without its model's constants.
std::optional<Names> PropositionsOfSpec(const std::string& spec) {
  try {
    return PropositionNames(ParseFormula(spec));
  } catch (const InputError&) {
    return std::nullopt;
  }
}

}  // namespace

BudgetRunner::BudgetRunner(BudgetShield shield) : shield_(std::move(shield)) {
  for (uint32_t row = 0; row < shield_.states.size(); ++row) {
    const uint32_t state =
        states_.try_emplace(shield_.states[row].id, states_.size()).first->second;
    rows_of_state_.resize(states_.size());
    rows_of_state_[state].push_back(row);
  }
  for (uint32_t action = 0; action < shield_.actions.size(); ++action) {
    actions_.emplace(shield_.actions[action], action);
  }
  AddCanonicalNames(states_);
  AddCanonicalNames(actions_);
  if (!shield_.monitor.empty()) propositions_ = PropositionsOfSpec(shield_.options.spec);
  for (uint32_t place = 0; place < shield_.monitor.size(); ++place) {
    const std::string& label = shield_.monitor[place].first;
    labels_.emplace(label, place);
    if (!propositions_) continue;
    // If two labels have the same letter but move the monitor differently, the letter is unusable.
    const auto [entry, is_new] = letters_.emplace(LetterOfLabel(*propositions_, label), place);
    if (!is_new && entry->second != kUnknown &&
        shield_.monitor[entry->second].second != shield_.monitor[place].second) {
      entry->second = kUnknown;
    }
  }
}

uint32_t BudgetRunner::FindState(const std::string& name) const {
  return NumberOfName(states_, name);
}

uint32_t BudgetRunner::FindAction(const std::string& name) const {
  return NumberOfName(actions_, name);
}

// A shield from a log without labels uses the states' names as labels, so a name is tried too.
std::optional<std::string> BudgetRunner::OwnLabel(uint32_t state, const std::string& name) const {
  if (shield_.monitor.empty()) return std::nullopt;
  if (state == kUnknown) return labels_.contains(name) ? std::optional(name) : std::nullopt;
  const BudgetShield::State& known = shield_.states[rows_of_state_.at(state).front()];
  if (known.label) return known.label;
  if (labels_.contains(known.id)) return known.id;
  throw InputError("this formula has memory, so the shield needs each step's label");
}

BudgetRunner::Episode BudgetRunner::Begin(uint32_t state,
                                          const std::optional<std::string>& label) const {
  Episode episode{state, MemoryAfter(0, label), static_cast<uint32_t>(shield_.options.steps)};
  if (Knows(episode)) episode.slack = shield_.budget.start_slack;
  return episode;
}

// A step from an unknown state has an unknown cost, so it uses up all the slack.
BudgetRunner::Episode BudgetRunner::Step(Episode episode, uint32_t action, uint32_t state,
                                         const std::optional<std::string>& label) const {
  const float slack =
      Knows(episode) ? kernels::SlackAfter(episode.slack, Costs(episode).at(action)) : 0;
  return {state, MemoryAfter(episode.memory, label), std::max(episode.steps_left, 1U) - 1, slack};
}

std::vector<float> BudgetRunner::Costs(const Episode& episode) const {
  std::vector<float> greatest(shield_.actions.size());
  const auto include = [&](const BudgetShield::State& row) {
    std::vector<float> costs(greatest.size(), kernels::kNeverAffordable);
    const float* of_choice = shield_.budget.table.CostsOf(row.solved, episode.steps_left);
    for (size_t choice = 0; choice < row.actions.size(); ++choice) {
      costs[row.actions[choice]] = of_choice[choice];
    }
    for (size_t i = 0; i < costs.size(); ++i) greatest[i] = std::max(greatest[i], costs[i]);
  };
  if (const BudgetShield::State* row = RowOf(episode)) {
    include(*row);
  } else if (episode.state != kUnknown) {
    for (const uint32_t other : rows_of_state_.at(episode.state)) include(shield_.states[other]);
  }
  return greatest;
}

std::vector<uint32_t> BudgetRunner::Allowed(const Episode& episode, float share) const {
  const std::vector<float> costs = Costs(episode);
  const auto is_available = [&](uint32_t i) { return costs[i] < kernels::kNeverAffordable; };
  const float limit = kernels::SpendingLimit(costs.data(), costs.size(), share,
                                             Knows(episode) ? episode.slack : 0, is_available);
  std::vector<uint32_t> allowed;
  for (uint32_t action = 0; action < costs.size(); ++action) {
    if (is_available(action) && costs[action] <= limit) allowed.push_back(action);
  }
  return allowed;
}

const BudgetShield::State* BudgetRunner::RowOf(const Episode& episode) const {
  if (episode.state == kUnknown) return nullptr;
  for (const uint32_t row : rows_of_state_.at(episode.state)) {
    if (shield_.states[row].memory == episode.memory) return &shield_.states[row];
  }
  return nullptr;
}

uint32_t BudgetRunner::MemoryAfter(uint32_t memory, const std::optional<std::string>& label) const {
  if (shield_.monitor.empty()) return 0;
  if (memory == kUnknown || !label) return kUnknown;
  uint32_t place = kUnknown;
  if (const auto known = labels_.find(*label); known != labels_.end()) {
    place = known->second;
  } else if (propositions_) {
    const auto alike = letters_.find(LetterOfLabel(*propositions_, *label));
    if (alike != letters_.end()) place = alike->second;
  }
  return place == kUnknown ? kUnknown : shield_.monitor[place].second.at(memory);
}

}  // namespace shieldsmith
