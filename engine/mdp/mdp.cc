#include "engine/mdp/mdp.h"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <array>
#include <map>

#include "engine/base/error.h"
#include "engine/base/text.h"

namespace shieldsmith {
namespace {

constexpr std::array<std::string_view, 3> kModelTypeNames{"mdp", "mc", "smm"};

constexpr std::string_view kBetweenPropositions = "__";

bool BlursIntoItsLabel(std::string_view name) {
  return name.starts_with('_') || name.ends_with('_') || Trim(name) != name ||
         name.find(kBetweenPropositions) != std::string_view::npos;
}

// Removes the first proposition and its separator from `label`, and returns the proposition.
std::string_view TakeProposition(std::string_view& label) {
  const size_t close = label.starts_with('"') ? label.find('"', 1) : std::string_view::npos;
  const bool is_quoted =
      close != std::string_view::npos && BlursIntoItsLabel(label.substr(1, close - 1)) &&
      (close + 1 == label.size() || label.substr(close + 1).starts_with(kBetweenPropositions));
  const size_t end =
      std::min(label.find(kBetweenPropositions, is_quoted ? close : 0), label.size());
  const std::string_view name = is_quoted ? label.substr(1, close - 1) : Trim(label.substr(0, end));
  label.remove_prefix(std::min(end + kBetweenPropositions.size(), label.size()));
  return name;
}

}  // namespace

ModelType ParseModelType(std::string_view name) {
  const auto* found = std::ranges::find(kModelTypeNames, name);
  if (found == kModelTypeNames.end()) {
    throw InputError("the model type must be mdp, mc or smm, not " + Quoted(name));
  }
  return static_cast<ModelType>(found - kModelTypeNames.begin());
}

std::string_view NameOf(ModelType type) { return kModelTypeNames[static_cast<size_t>(type)]; }

std::string Mdp::StateName(uint32_t state) const {
  return state_names.empty() ? 'q' + std::to_string(state) : state_names[state];
}

std::vector<uint32_t> Mdp::Starts() const {
  std::vector<uint32_t> starts{initial_state};
  starts.insert(starts.end(), other_starts.begin(), other_starts.end());
  return starts;
}

std::vector<std::string_view> PropositionsOf(std::string_view label) {
  std::vector<std::string_view> propositions;
  while (!label.empty()) propositions.push_back(TakeProposition(label));
  std::erase(propositions, "");
  return propositions;
}

std::string JoinPropositions(std::vector<std::string> names) {
  std::erase(names, "");
  std::string label = fmt::to_string(fmt::join(names, kBetweenPropositions));
  if (std::ranges::equal(PropositionsOf(label), names)) return label;
  std::vector<std::string> parts = names;
  for (std::string& part : parts) {
    if (BlursIntoItsLabel(part)) part = fmt::format("\"{}\"", part);
  }
  label = fmt::to_string(fmt::join(parts, kBetweenPropositions));
  if (std::ranges::equal(PropositionsOf(label), names)) return label;
  throw InputError("the propositions in " + Quoted(label) +
                   " cannot be told apart; rename those that have quotes");
}

Mdp WithStateLabels(Mdp model) {
  if (model.type != ModelType::kMealy) return model;
  Mdp split;
  split.is_exact = model.is_exact;
  split.actions = model.actions;
  split.labels = model.labels;
  const auto initial_label =
      static_cast<uint32_t>(std::ranges::find(split.labels, "init") - split.labels.begin());
  if (initial_label == split.labels.size()) split.labels.emplace_back("init");

  using StateAndLabel = std::pair<uint32_t, uint32_t>;
  std::vector<StateAndLabel> found;
  std::map<StateAndLabel, uint32_t> index;
  for (const uint32_t start : model.Starts()) {
    const auto number = static_cast<uint32_t>(found.size());
    index.emplace(found.emplace_back(start, initial_label), number);
    if (number > 0) split.other_starts.push_back(number);
  }
  for (size_t next = 0; next < found.size(); ++next) {
    const auto [state, label] = found[next];
    for (const uint32_t choice : model.graph.Choices(state)) {
      for (const uint32_t edge : model.graph.Edges(choice)) {
        const StateAndLabel target{model.graph.target[edge], model.edge_label[edge]};
        const auto [entry, is_new] = index.emplace(target, found.size());
        if (is_new) found.push_back(target);
        split.graph.AddEdge(entry->second, model.graph.probability[edge]);
      }
      split.EndChoice(model.choice_action[choice]);
    }
    split.graph.EndState();
    split.state_label.push_back(label);
    split.state_names.push_back(model.StateName(state) + "/" + split.labels[label]);
  }
  return split;
}

Mdp WithoutRoot(const Mdp& model) {
  const uint32_t root = model.initial_state;
  const auto renumbered = [&](uint32_t state) { return state > root ? state - 1 : state; };
  Mdp rest{.type = model.type, .actions = model.actions, .labels = model.labels};
  for (const uint32_t state : model.graph.States()) {
    for (const uint32_t choice : model.graph.Choices(state)) {
      for (const uint32_t edge : model.graph.Edges(choice)) {
        const uint32_t target = renumbered(model.graph.target[edge]);
        state == root ? rest.other_starts.push_back(target)
                      : rest.graph.AddEdge(target, model.graph.probability[edge]);
      }
      if (state != root) rest.EndChoice(model.choice_action[choice]);
    }
    if (state == root) continue;
    rest.graph.EndState();
    rest.state_label.push_back(model.state_label[state]);
    if (!model.state_names.empty()) rest.state_names.push_back(model.state_names[state]);
  }
  if (rest.other_starts.empty()) return model;  // the root has no successors yet
  rest.initial_state = rest.other_starts.front();
  rest.other_starts.erase(rest.other_starts.begin());
  return rest;
}

}  // namespace shieldsmith
