#include "engine/shield/model_for_spec.h"

#include <set>

#include "engine/automata/valuations.h"
#include "engine/base/error.h"
#include "engine/base/text.h"

namespace shieldsmith {
namespace {

std::vector<std::string> PropositionsWithoutLabel(const Mdp& model, const Formula& formula) {
  std::set<std::string_view> known(model.decided.begin(), model.decided.end());
  for (const std::string& label : model.labels) {
    for (const std::string_view name : PropositionsOf(label)) known.insert(name);
  }
  std::vector<std::string> missing = formula.propositions;
  std::erase_if(missing, [&](const std::string& name) { return known.contains(name); });
  return missing;
}

}  // namespace

std::optional<Mdp> ModelForSpec(const Mdp& model, const Formula& formula) {
  if (model.type == ModelType::kMealy) return WithStateLabels(model);
  return WithVariablesInLabels(model, PropositionsWithoutLabel(model, formula));
}

std::vector<std::string> OpenPropositions(const Mdp& model, const Formula& formula) {
  const std::optional<Mdp> labelled = ModelForSpec(model, formula);
  return PropositionsWithoutLabel(labelled ? *labelled : model, formula);
}

void CheckComparisons(const Mdp& model, const Formula& formula) {
  for (const std::string& name : PropositionsWithoutLabel(model, formula)) {
    if (!IsComparison(name) || model.valuations.empty()) continue;
    throw InputError(
        "cannot work out " + Quoted(name) +
        ": compare one of the model's variables with a number, or give the PRISM file itself");
  }
}

}  // namespace shieldsmith
