#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <set>

#include "engine/base/json_text.h"
#include "engine/formats/shield_file.h"

namespace shieldsmith {
namespace {

// By the steps to go, without the repeats at the end. Nothing for an action that cannot be taken.
std::vector<float> CostsByStep(const BudgetShield& shield, uint32_t state, uint32_t choice) {
  const kernels::RiskTable& table = shield.budget.table;
  const uint64_t layers = table.row_of_state[state] < table.steady_rows ? 1 : table.layers;
  std::vector<float> costs;
  for (uint32_t steps = 1; steps <= std::min(layers, shield.options.steps); ++steps) {
    costs.push_back(table.CostsOf(state, steps)[choice]);
  }
  while (costs.size() > 1 && costs.back() == costs[costs.size() - 2]) costs.pop_back();
  if (costs.front() >= kernels::kNeverAffordable) costs.clear();
  return costs;
}

// Each outcome is a place in "states", or "violation" or "end", with its least and greatest chance.
std::string JsonBounds(const BudgetShield& shield, uint32_t choice) {
  const kernels::SafetyProblem& least = shield.bounds->least;
  const uint32_t first_state = shield.states.front().solved;
  std::vector<std::string> outcomes;
  for (const uint32_t edge : least.graph.Edges(choice)) {
    const uint32_t target = least.graph.target[edge];
    const char* ending = least.violating[target] != 0 ? R"("violation")" : R"("end")";
    outcomes.push_back(fmt::format(
        "[{}, {}, {}]", target < first_state ? ending : std::to_string(target - first_state),
        least.graph.probability[edge],
        least.graph.probability[edge] + shield.bounds->headroom[edge]));
  }
  return fmt::format("[{}]", fmt::join(outcomes, ", "));
}

std::string JsonBudgetState(const BudgetShield& shield, const BudgetShield::State& state) {
  std::vector<std::string> costs;
  std::vector<std::string> bounds;
  for (uint32_t choice = 0; choice < state.actions.size(); ++choice) {
    const std::vector<float> by_step = CostsByStep(shield, state.solved, choice);
    if (by_step.empty()) continue;
    const std::string action = JsonString(shield.actions[state.actions[choice]]);
    costs.push_back(fmt::format("{}: [{}]", action, fmt::join(by_step, ", ")));
    if (!shield.bounds) continue;
    bounds.push_back(
        action + ": " +
        JsonBounds(shield, shield.bounds->least.graph.first_choice[state.solved] + choice));
  }
  std::string text = R"({"id": )" + JsonString(state.id);
  if (state.label) text += R"(, "label": )" + JsonString(*state.label);
  text += JsonValuation(state.valuation);
  if (!shield.monitor.empty()) text += fmt::format(R"(, "memory": {})", state.memory);
  if (shield.basis == BudgetShield::Basis::kModel) {
    text += fmt::format(R"(, "least_risk": {})", shield.budget.table.risks[state.solved]);
  }
  if (shield.bounds) text += fmt::format(R"(, "bounds": {{{}}})", fmt::join(bounds, ", "));
  return text + fmt::format(R"(, "costs": {{{}}}}})", fmt::join(costs, ", "));
}

}  // namespace

std::string FormatBudgetShield(const BudgetShield& shield) {
  using enum BudgetShield::Basis;
  const BudgetOptions& options = shield.options;
  std::string text = "{\n";
  const auto add = [&](std::string_view key, const auto& value) {
    text += fmt::format("  \"{}\": {},\n", key, value);
  };
  std::vector<std::string> monitor;
  for (const auto& [label, next] : shield.monitor) {
    monitor.push_back(fmt::format("{}: [{}]", JsonString(label), fmt::join(next, ", ")));
  }
  add("kind", R"("budget")");
  add("spec", JsonString(options.spec));
  add("steps", options.steps);
  add("risk", options.risk);
  if (shield.basis == kCounts || shield.basis == kRefuted) add("confidence", options.confidence);
  if (shield.basis == kRefuted) add("certified_risk", 1.0);
  add(shield.basis == kModel || shield.basis == kCounts ? "certified_risk" : "estimated_risk",
      shield.budget.least_risk);
  add("assumptions", JsonList(shield.assumptions));
  if (!shield.reading.empty()) add("reading", JsonString(shield.reading));
  add("warnings", JsonList(shield.warnings));
  add("slack", double{shield.budget.start_slack});
  add("actions", JsonList(shield.actions));
  if (!monitor.empty()) add("monitor", fmt::format("{{{}}}", fmt::join(monitor, ", ")));
  if (shield.bounds) {
    add("start_bounds", JsonBounds(shield, shield.bounds->least.graph.ChoiceCount() - 1));
  }
  text += "  \"states\": [";
  std::set<std::pair<std::string_view, uint32_t>> written;
  for (const BudgetShield::State& state : shield.states) {
    if (!written.emplace(state.id, state.memory).second) continue;
    text.append(written.size() == 1 ? "\n    " : ",\n    ").append(JsonBudgetState(shield, state));
  }
  return text + "\n  ]\n}\n";
}

}  // namespace shieldsmith
