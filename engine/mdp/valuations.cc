#include "engine/mdp/valuations.h"

#include <algorithm>

#include "engine/base/text.h"

namespace shieldsmith {
namespace {

// Whether a proposition such as "x>2" or "done" holds in a valuation, if that can be told.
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
  const bool is_truth = variable->second == "true" || variable->second == "false";
  if (is_truth && (relation.empty() || proposition.substr(sign) == "=true")) {
    return variable->second == "true";
  }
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

std::optional<std::vector<uint32_t>> StatesWhere(const Mdp& model, const std::string& proposition) {
  if (const auto found = model.state_sets.find(proposition); found != model.state_sets.end()) {
    return found->second;
  }
  if (model.valuations.empty()) return std::nullopt;
  std::vector<uint32_t> states;
  for (const uint32_t state : model.graph.States()) {
    const std::optional<bool> holds = Evaluate(proposition, model.valuations[state]);
    if (!holds) return std::nullopt;
    if (*holds) states.push_back(state);
  }
  return states;
}

}  // namespace shieldsmith
