#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <nlohmann/json.hpp>
#include <set>

#include "engine/base/error.h"
#include "engine/base/json_text.h"
#include "engine/base/names.h"
#include "engine/base/text.h"
#include "engine/formats/shield_file.h"

namespace shieldsmith {
namespace {

// An action's costs for 1, 2, ... steps to go, without trailing repeats. Empty if it is never
// allowed.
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

// A choice's confidence intervals as JSON: [target, lower, upper] for each outcome. The target is
// an index into "states", or "violation" or "end".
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

using BudgetJson = nlohmann::json;

void Require(bool holds, const std::string& fault) {
  if (!holds) throw InputError("not a budget shield: " + fault);
}

size_t LayersOfState(const BudgetJson& state) {
  size_t layers = 1;
  for (const BudgetJson& by_step : state.at("costs")) layers = std::max(layers, by_step.size());
  return layers;
}

// A risk table sized for the JSON `states`, in which every action is unaffordable until it is read.
kernels::RiskTable EmptyTableFor(const BudgetJson& states) {
  kernels::RiskTable table{.width = 1, .layers = 1};
  for (const BudgetJson& state : states) {
    const auto layers = static_cast<uint32_t>(LayersOfState(state));
    table.width = std::max<uint32_t>(table.width, state.at("costs").size());
    table.layers = std::max(table.layers, layers);
    table.steady_rows += layers == 1 ? 1 : 0;
  }
  uint32_t steady = 0;
  for (const BudgetJson& state : states) {
    table.row_of_state.push_back(
        LayersOfState(state) == 1 ? steady++ : table.steady_rows + table.changing_rows++);
    table.risks.push_back(state.value("least_risk", 0.0));
  }
  Require(static_cast<double>(table.View().RowCount()) * table.width <= kMaxBudgetCosts,
          "it is over the limit on costs");
  table.costs.resize(table.View().RowCount() * table.width, kernels::kNeverAffordable);
  return table;
}

void ReadBudgetState(const BudgetJson& stored, const Names& actions, BudgetShield& shield) {
  const auto solved = static_cast<uint32_t>(shield.states.size());
  BudgetShield::State& state = shield.states.emplace_back(
      BudgetShield::State{solved, stored.at("id"), stored.value("memory", 0U), {}});
  if (stored.contains("label")) state.label = stored.at("label");
  kernels::RiskTable& table = shield.budget.table;
  const uint32_t row = table.row_of_state[solved];
  for (const auto& item : stored.at("costs").items()) {
    const std::vector<float> by_step = item.value();
    Require(actions.Contains(item.key()) && !by_step.empty() && std::ranges::min(by_step) >= 0,
            "state " + Quoted(state.id) + " has no proper costs for " + Quoted(item.key()));
    for (uint32_t steps = 1; steps <= (row < table.steady_rows ? 1 : table.layers); ++steps) {
      table.costs[table.View().RowAt(row, steps) * table.width + state.actions.size()] =
          by_step[std::min<size_t>(steps, by_step.size()) - 1];
    }
    state.actions.push_back(actions.Find(item.key()));
  }
}

BudgetShield::Basis BasisOf(const BudgetJson& json) {
  using enum BudgetShield::Basis;
  if (!json.contains("certified_risk")) return kEstimate;
  if (json.contains("estimated_risk")) return kRefuted;
  return json.contains("confidence") ? kCounts : kModel;
}

BudgetShield ReadBudget(const BudgetJson& json) {
  Require(json.at("kind") == "budget", "it is a " + json.at("kind").get<std::string>() + "-shield");
  BudgetOptions options{json.value("spec", ""), json.at("steps"), json.at("risk")};
  options.confidence = json.value("confidence", options.confidence);
  Require(options.steps >= 1 && options.steps <= kMaxBudgetSteps, "its steps are out of range");
  const double least = json.value("estimated_risk", json.value("certified_risk", 1.0));
  BudgetShield shield{options, BasisOf(json),
                      Budget(EmptyTableFor(json.at("states")), least, options.risk, options.steps),
                      json.at("actions")};
  shield.budget.start_slack = json.at("slack");
  Require(shield.budget.start_slack >= 0 && shield.budget.start_slack <= 1, "its slack is no risk");
  shield.warnings = json.value("warnings", shield.warnings);
  shield.reading = json.value("reading", "");
  shield.assumptions = json.value("assumptions", shield.assumptions);

  Names actions;
  for (const std::string& action : shield.actions) actions.Intern(action);
  Require(actions.Size() == shield.actions.size(), "it names an action twice");
  for (const BudgetJson& state : json.at("states")) ReadBudgetState(state, actions, shield);
  const BudgetJson monitor = json.value("monitor", BudgetJson::object());
  for (const auto& item : monitor.items()) {
    const std::vector<uint32_t> next = item.value();
    Require(!next.empty() && next.size() == monitor.front().size() &&
                std::ranges::max(next) < next.size(),
            "its monitor is damaged at the label " + Quoted(item.key()));
    shield.monitor.emplace_back(item.key(), next);
  }
  return shield;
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

BudgetShield ParseBudgetShield(std::string_view text) {
  try {
    return ReadBudget(BudgetJson::parse(text));
  } catch (const BudgetJson::exception& error) {
    throw InputError(std::string("not a budget shield: ") + error.what());
  }
}

}  // namespace shieldsmith
