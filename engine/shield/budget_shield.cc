#include "engine/shield/budget_shield.h"

#include <fmt/format.h>

#include <algorithm>
#include <iterator>
#include <map>
#include <set>

#include "engine/base/error.h"
#include "engine/base/machine.h"
#include "engine/base/text.h"
#include "engine/shield/model_for_spec.h"
#include "engine/solve/product.h"
#include "engine/spec/spec_warnings.h"

namespace shieldsmith {
namespace {

// The least risk of an episode: averaged over a table's starts, and otherwise from the worst start.
double RiskOfStarts(const Mdp& model, const Product& product, const kernels::RiskTable& solved) {
  std::vector<uint32_t> starts{product.initial_state};
  starts.insert(starts.end(), product.other_starts.begin(), product.other_starts.end());
  double risk = 0;
  for (size_t i = 0; i < starts.size(); ++i) {
    const double here = solved.risks[starts[i]];
    risk = model.table ? risk + model.table->start_chances[i] * here : std::max(risk, here);
  }
  return std::min(risk, 1.0);
}

// One product state per state name and memory, which is all that a running shield can tell apart. A
// non-final, non-violating copy is preferred. A name with several labels gets no label.
std::vector<BudgetShield::State> RunnableStates(const Mdp& model, const Product& product,
                                                const Monitor& judge) {
  std::map<std::string, std::optional<std::string>> labels;
  for (const uint32_t state : model.graph.States()) {
    auto& label = labels.try_emplace(model.GivenName(state), model.LabelOf(state)).first->second;
    if (label != model.LabelOf(state)) label.reset();
  }
  const auto rank = [&](uint32_t state) {
    return std::pair(model.IsFinal(product.model_state[state]), product.problem.violating[state]);
  };
  std::vector<uint32_t> kept;
  std::map<std::pair<std::string, uint32_t>, size_t> places;
  for (const uint32_t state : product.problem.graph.States()) {
    const std::pair key(model.GivenName(product.model_state[state]),
                        judge.MemoryOf(product.monitor_state[state]));
    const size_t place = places.try_emplace(key, kept.size()).first->second;
    if (place == kept.size()) kept.push_back(state);
    if (rank(state) < rank(kept[place])) kept[place] = state;
  }
  std::vector<BudgetShield::State> states;
  for (const uint32_t state : kept) {
    const uint32_t original = product.model_state[state];
    const auto actions = model.choice_action.begin() + model.graph.first_choice[original];
    states.push_back({state,
                      model.GivenName(original),
                      judge.MemoryOf(product.monitor_state[state]),
                      {actions, actions + model.graph.Choices(original).size()},
                      labels[model.GivenName(original)],
                      model.valuations.empty() ? "" : model.valuations[original]});
  }
  return states;
}

}  // namespace

void BudgetOptions::Validate() const {
  if (steps < 1 || steps > kMaxBudgetSteps) {
    throw InputError(fmt::format("a budget needs the number of steps in an episode, from 1 to {}",
                                 kMaxBudgetSteps));
  }
  if (!(risk >= 0 && risk <= 1)) {
    throw InputError(fmt::format("the risk must be from 0 to 1, not {}", risk));
  }
  if (!(confidence > 0 && confidence < 1)) {
    throw InputError(fmt::format("the confidence must be above 0 and below 1, not {}", confidence));
  }
  ParseFormula(spec);
}

void BudgetShield::SetMonitor(const Monitor& judge, const std::vector<std::string>& labels) {
  std::set<std::string_view> seen;
  for (uint32_t label = 0; label < labels.size() && !judge.IsInvariant(); ++label) {
    if (!seen.insert(labels[label]).second) continue;
    std::vector<uint32_t>& next =
        monitor.emplace_back(labels[label], std::vector<uint32_t>()).second;
    for (uint32_t memory = 0; memory < judge.MemoryCount(); ++memory) {
      next.push_back(judge.MemoryOf(judge.Next(memory, label)));
    }
  }
}

void BudgetShield::AddWarnings(const Monitor& judge) {
  std::ranges::move(BlindSpotWarnings(ParseFormula(options.spec), judge),
                    std::back_inserter(warnings));
  if (budget.least_risk <= options.risk) return;
  warnings.push_back(fmt::format(
      "{} {:.3g}, which is over the risk of {}, so the shield allows only the safest actions. {}",
      basis == Basis::kCounts ? "the certified risk is" : "the least risk is", budget.least_risk,
      options.risk,
      basis == Basis::kCounts ? "Log more episodes, or accept a higher risk"
                              : "Accept a higher risk to allow more"));
}

BudgetShield SynthesizeBudget(const Mdp& model, const BudgetOptions& options,
                              Completion completion) {
  const ModelForSpec posed(model, options.spec);
  BudgetOptions settled = options;
  settled.spec = WithBoundsOf(model, options.spec);
  settled.Validate();
  if (!model.is_opponent.empty()) {
    throw InputError("a budget needs an MDP, and this is a game; leave out the risk");
  }
  const Monitor judge(posed.formula, posed.Model().labels);
  const Mdp whole =
      Complete(posed.Model(), completion == Completion::kAuto ? Completion::kNone : completion);
  CheckReachableProductFits(whole, judge, UsableMemoryBytes());
  const Product product = ReachableProduct(whole, judge);
  const kernels::SparseMdp& graph = product.problem.graph;
  uint32_t choices = 1;
  for (const uint32_t state : graph.States()) {
    choices = std::max(choices, graph.Choices(state).size());
  }

  const auto steps = static_cast<uint32_t>(options.steps);
  Budget budget =
      SolveBudget(product.problem, {}, choices, options.risk, steps, 0, kernels::SolveRisksSimd);
  const double least = RiskOfStarts(whole, product, budget.table);
  BudgetShield shield{settled,
                      BudgetShield::Basis::kModel,
                      {std::move(budget.table), least, options.risk, steps},
                      whole.actions,
                      RunnableStates(whole, product, judge)};
  shield.warnings = posed.warnings;
  for (std::string& warning : NearMissWarnings(posed.formula, whole.labels)) {
    shield.warnings.push_back(std::move(warning));
  }
  shield.assumptions = {"The model is right, and episodes begin in its starts."};
  shield.SetMonitor(judge, whole.labels);
  shield.AddWarnings(judge);
  return shield;
}

}  // namespace shieldsmith
