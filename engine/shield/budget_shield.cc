#include "engine/shield/budget_shield.h"

#include <fmt/format.h>

#include <algorithm>
#include <set>

#include "engine/base/error.h"
#include "engine/base/machine.h"
#include "engine/base/text.h"
#include "engine/shield/model_for_spec.h"
#include "engine/shield/product.h"
#include "engine/spec/expiry.h"

namespace shieldsmith {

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
  for (const std::string& name : judge.UnknownPropositions()) {
    warnings.push_back(
        fmt::format("unknown proposition {}: no label has it, so it is false everywhere. Check the "
                    "spec against the labels",
                    Quoted(name)));
  }
  if (auto expiry = ExpiryWarning(ParseFormula(options.spec))) {
    warnings.push_back(std::move(*expiry));
  }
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
  options.Validate();
  const Formula formula = ParseFormula(options.spec);
  if (const auto adapted = ModelForSpec(model, formula)) {
    return SynthesizeBudget(*adapted, options, completion);
  }
  CheckComparisons(model, formula);
  if (!model.is_opponent.empty()) {
    throw InputError("a budget needs an MDP, and this is a game; leave out the risk");
  }
  const Monitor judge(formula, model.labels);
  const Mdp whole =
      Complete(model, completion == Completion::kAuto ? Completion::kNone : completion);
  CheckReachableProductFits(whole, judge, UsableMemoryBytes());
  const Product product = ReachableProduct(whole, judge);
  const kernels::SparseMdp& graph = product.problem.graph;
  uint32_t choices = 1;
  for (const uint32_t state : graph.States()) {
    choices = std::max(choices, graph.Choices(state).size());
  }

  const auto steps = static_cast<uint32_t>(options.steps);
  Budget budget =
      PlanBudget(product.problem, {}, choices, options.risk, steps, 0, kernels::SolveRisksSimd);
  double least = budget.table.risks[product.initial_state];
  for (const uint32_t start : product.other_starts) {
    least = std::max(least, budget.table.risks[start]);
  }
  BudgetShield shield{options,
                      BudgetShield::Basis::kModel,
                      {std::move(budget.table), least, options.risk, steps},
                      whole.actions};
  for (const uint32_t state : graph.States()) {
    const uint32_t original = product.model_state[state];
    const auto actions = whole.choice_action.begin() + whole.graph.first_choice[original];
    shield.states.push_back({state,
                             whole.StateName(original),
                             judge.MemoryOf(product.monitor_state[state]),
                             {actions, actions + graph.Choices(state).size()},
                             whole.LabelOf(original),
                             whole.valuations.empty() ? "" : whole.valuations[original]});
  }
  shield.SetMonitor(judge, whole.labels);
  shield.AddWarnings(judge);
  return shield;
}

}  // namespace shieldsmith
