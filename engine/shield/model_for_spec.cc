#include "engine/shield/model_for_spec.h"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <set>

#include "engine/base/error.h"
#include "engine/base/names.h"
#include "engine/base/text.h"
#include "engine/mdp/valuations.h"

namespace shieldsmith {
namespace {

using NameSet = std::set<std::string_view>;

NameSet LabelledNames(const Mdp& model) {
  NameSet names(model.decided.begin(), model.decided.end());
  for (const std::string& label : model.labels) {
    for (const std::string_view name : PropositionsOf(label)) names.insert(name);
  }
  return names;
}

bool HasProposition(std::string_view label, std::string_view name) {
  return std::ranges::count(PropositionsOf(label), name) > 0;
}

bool SpeaksOfVariables(const Mdp& model, std::string_view name) {
  if (model.valuations.empty()) return false;
  return IsComparison(name) ||
         std::ranges::any_of(VariablesOf(model.valuations.front()),
                             [&](const auto& variable) { return variable.first == name; });
}

// Rewrites the spec, replacing each term for which `text_for(term)` gives a text.
template <typename TextFor>
std::string Respelled(std::string_view spec, TextFor text_for) {
  std::string text;
  size_t done = 0;
  for (const SpecTerm& term : OutlineOf(spec).terms) {
    const std::optional<std::string> replacement = text_for(term);
    if (!replacement) continue;
    const auto first = static_cast<size_t>(term.source.data() - spec.data());
    text.append(spec.substr(done, first - done)).append(*replacement);
    done = first + term.source.size();
    if (done < spec.size() && IsWordByte(spec[done])) text += ' ';
  }
  return text.append(spec.substr(done));
}

// Whether a Boolean variable or formula holds in other states than the label of its name.
bool DiffersFromItsLabel(const Mdp& model, const std::string& name) {
  const std::optional<std::vector<uint32_t>> holding = StatesWhere(model, name + "=true");
  if (!holding) return false;
  std::vector<uint32_t> labelled;
  for (const uint32_t state : model.graph.States()) {
    if (HasProposition(model.LabelOf(state), name)) labelled.push_back(state);
  }
  return labelled != *holding;
}

// Adds propositions to a label. A spec that names the old label as a whole must still match it, and
// the joined "a__b" must not pass for a different proposition of that name in the model.
std::string LabelWith(const std::string& label, std::vector<std::string> added,
                      const NameSet& asked, const NameSet& known) {
  const std::vector<std::string_view> own = PropositionsOf(label);
  if (!added.empty() && asked.contains(label) && !known.contains(label)) added.push_back(label);
  std::string grown = label;
  if (!added.empty()) {
    added.insert(added.begin(), own.begin(), own.end());
    grown = JoinPropositions(std::move(added));
  }
  while (asked.contains(grown) && known.contains(grown) && !HasProposition(grown, grown)) {
    grown += "__";
  }
  return grown;
}

// The model with the formula's expressions added to its labels, or nothing if no label changes.
std::optional<Mdp> WithExpressionsInLabels(const Mdp& model, const Formula& formula) {
  const NameSet asked(formula.propositions.begin(), formula.propositions.end());
  NameSet known = LabelledNames(model);
  std::vector<std::string> decided = model.decided;
  std::vector<std::vector<std::string>> added;
  for (const std::string& name : formula.propositions) {
    if (known.contains(name)) continue;
    if (const std::optional<std::vector<uint32_t>> states = StatesWhere(model, name)) {
      added.resize(model.StateCount());
      for (const uint32_t state : *states) added[state].push_back(name);
      decided.push_back(name);
      known.insert(name);
    } else if (SpeaksOfVariables(model, name)) {
      throw InputError(
          "cannot work out " + Quoted(name) +
          ": compare one of the model's variables with a number, or give the PRISM file itself");
    }
  }
  const auto stays = [&](const std::string& label) {
    return !asked.contains(label) || LabelWith(label, {}, asked, known) == label;
  };
  if (added.empty() && std::ranges::all_of(model.labels, stays)) return std::nullopt;
  added.resize(model.StateCount());
  Mdp labelled = model;
  Names labels;
  for (const uint32_t state : model.graph.States()) {
    labelled.state_label[state] =
        labels.Intern(LabelWith(model.LabelOf(state), std::move(added[state]), asked, known));
  }
  labelled.labels = labels.List();
  labelled.decided = std::move(decided);
  return labelled;
}

void CheckPlayers(const Mdp& model, const std::vector<std::string>& chosen) {
  if (model.players.empty() || chosen.empty()) return;
  std::set<size_t> places;
  for (const std::string& name : chosen) {
    const size_t place = std::ranges::find(model.players, name) - model.players.begin();
    const uint64_t number = ParseCount(name).value_or(place + 1);
    if (number == 0 || number > model.players.size()) {
      throw InputError(fmt::format("the game has the players {}, not {}",
                                   fmt::join(model.players, ", "), Quoted(name)));
    }
    places.insert(number - 1);
  }
  if (model.is_opponent.empty() && !places.contains(0)) {
    throw InputError(fmt::format("every choice in this game is {}'s, so {} has none to shield",
                                 model.players.front(), Quoted(chosen.front())));
  }
}

}  // namespace

ModelForSpec::ModelForSpec(const Mdp& model, std::string_view given_spec) : given_(model) {
  if (model.type == ModelType::kMealy) adapted_ = WithStateLabels(model);
  if (model.table) warnings = model.table->warnings;
  const NameSet labelled = LabelledNames(Model());
  std::set<std::string> ambiguous;
  spec = Respelled(WithBoundsOf(model, given_spec), [&](const SpecTerm& term) {
    const bool differs = term.kind == SpecTerm::Kind::kExpression && labelled.contains(term.name) &&
                         DiffersFromItsLabel(Model(), term.name);
    if (differs) ambiguous.insert(term.name);
    return differs ? std::optional(fmt::format("({}=true)", term.name)) : std::nullopt;
  });
  formula = ParseFormula(spec);
  if (formula.hints) {
    CheckPlayers(model, formula.hints->players);
  } else {
    for (const std::string& name : ambiguous) {
      warnings.push_back(fmt::format(
          "{0} is read as the model's variable or formula. For its label, write \"{0}\"", name));
    }
  }
  if (auto grown = WithExpressionsInLabels(Model(), formula)) adapted_ = std::move(grown);
}

std::string WithBoundsOf(const Mdp& model, std::string_view spec) {
  return Respelled(spec, [&](const SpecTerm& term) -> std::optional<std::string> {
    const auto number = model.numbers.find(term.name);
    if (term.kind != SpecTerm::Kind::kNumber || number == model.numbers.end()) return std::nullopt;
    return fmt::to_string(number->second);
  });
}

bool LeavesOpen(const Mdp& model, std::string_view spec, bool has_formulas) {
  const NameSet labelled = LabelledNames(model);
  return std::ranges::any_of(OutlineOf(spec).terms, [&](const SpecTerm& term) {
    if (term.kind == SpecTerm::Kind::kNumber) return !model.numbers.contains(term.name);
    return !labelled.contains(term.name) && !StatesWhere(model, term.name) &&
           (has_formulas || SpeaksOfVariables(model, term.name));
  });
}

}  // namespace shieldsmith
