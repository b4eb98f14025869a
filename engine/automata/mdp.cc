#include "engine/automata/mdp.h"

#include <algorithm>
#include <array>
#include <map>

#include "engine/base/error.h"
#include "engine/base/text.h"

namespace shieldsmith {
namespace {

constexpr std::array<std::string_view, 3> kModelTypeNames{"mdp", "mc", "smm"};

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

std::vector<std::string_view> PropositionsOf(std::string_view label) {
  std::vector<std::string_view> propositions = Split(label, "__");
  std::erase(propositions, "");
  return propositions;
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
  std::vector<StateAndLabel> found{{model.initial_state, initial_label}};
  std::map<StateAndLabel, uint32_t> index{{found.front(), 0}};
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

}  // namespace shieldsmith
