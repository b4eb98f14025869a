#include "engine/formats/budget_reader.h"

#include <algorithm>
#include <nlohmann/json.hpp>

#include "engine/base/error.h"
#include "engine/base/names.h"
#include "engine/base/text.h"

namespace shieldsmith {
namespace {

using BudgetJson = nlohmann::json;

void Require(bool holds, const std::string& fault) {
  if (!holds) throw InputError("not a budget shield: " + fault);
}

size_t LayersOfState(const BudgetJson& state) {
  size_t layers = 1;
  for (const BudgetJson& by_step : state.at("costs")) layers = std::max(layers, by_step.size());
  return layers;
}

// With room for the costs of `states`.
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

BudgetShield ParseBudgetShield(std::string_view text) {
  try {
    return ReadBudget(BudgetJson::parse(text));
  } catch (const BudgetJson::exception& error) {
    throw InputError(std::string("not a budget shield: ") + error.what());
  }
}

}  // namespace shieldsmith
