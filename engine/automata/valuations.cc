#include "engine/automata/valuations.h"

#include <algorithm>

#include "engine/base/names.h"
#include "engine/base/text.h"

namespace shieldsmith {
namespace {

// Nothing if the proposition is of another kind, or the state lacks its variable.
std::optional<bool> Evaluate(std::string_view proposition, std::string_view valuation) {
  const size_t sign = std::min(proposition.find_first_of("!<=>"), proposition.size());
  const size_t right = std::min(proposition.find_first_not_of("!<=>", sign), proposition.size());
  const std::string_view relation = proposition.substr(sign, right - sign);
  const auto variables = VariablesOf(valuation);
  const auto variable = std::ranges::find(variables, proposition.substr(0, sign),
                                          [](const auto& entry) { return entry.first; });
  if (variable == variables.end()) return std::nullopt;
  const std::optional<double> value = ParseNumber(variable->second);
  const std::optional<double> bound = ParseNumber(proposition.substr(right));
  if (relation.empty() && !value) return variable->second == "true";
  if (!value || !bound) return std::nullopt;
  if (relation == "=" || relation == "!=") return (value == bound) == (relation == "=");
  if (relation == "<" || relation == ">=") return (value < bound) == (relation == "<");
  if (relation == ">" || relation == "<=") return (value > bound) == (relation == ">");
  return std::nullopt;
}

}  // namespace

std::vector<std::pair<std::string_view, std::string_view>> VariablesOf(std::string_view valuation) {
  std::vector<std::pair<std::string_view, std::string_view>> variables;
  for (const std::string_view part : Split(valuation, "&")) {
    const size_t equals = part.find('=');
    if (equals != std::string_view::npos) {
      variables.emplace_back(Trim(part.substr(0, equals)), Trim(part.substr(equals + 1)));
    } else if (!part.empty()) {
      variables.emplace_back(part.substr(part.starts_with('!') ? 1 : 0),
                             part.starts_with('!') ? "false" : "true");
    }
  }
  return variables;
}

std::optional<Mdp> WithVariablesInLabels(const Mdp& model,
                                         std::span<const std::string> propositions) {
  std::vector<std::string> known;
  for (const std::string& proposition : propositions) {
    if (!model.valuations.empty() && Evaluate(proposition, model.valuations.front())) {
      known.push_back(proposition);
    }
  }
  if (known.empty()) return std::nullopt;
  Mdp labelled = model;
  Names labels;
  for (const uint32_t state : model.graph.States()) {
    std::string label = model.LabelOf(state);
    for (const std::string& proposition : known) {
      if (Evaluate(proposition, model.valuations[state]) == true) {
        label += (label.empty() ? "" : "__") + proposition;
      }
    }
    labelled.state_label[state] = labels.Intern(label);
  }
  labelled.labels = labels.List();
  labelled.decided.insert(labelled.decided.end(), known.begin(), known.end());
  return labelled;
}

}  // namespace shieldsmith
