#include "engine/formats/folded_shield_file.h"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>

#include "engine/base/json_text.h"
#include "engine/plan/folded_shield.h"

namespace shieldsmith {
namespace {

// A budget's costs by action, from each step on at which they change.
std::string JsonCosts(const NamedPolicy& policy, uint32_t state) {
  const auto steps = static_cast<uint32_t>(policy.options.steps);
  const auto costs_at = [&](uint32_t step) {
    return std::span(policy.shield->masks.budget->table.CostsOf(state, steps - step),
                     policy.actions.size());
  };
  std::vector<std::string> rules;
  for (uint32_t step = 0; step < steps; ++step) {
    if (step > 0 && std::ranges::equal(costs_at(step), costs_at(step - 1))) continue;
    rules.push_back(fmt::format("[{}, [{}]]", step, fmt::join(costs_at(step), ", ")));
  }
  return fmt::format(R"({{"costs": [{}]}})", fmt::join(rules, ", "));
}

std::string JsonRow(const NamedPolicy& policy, uint32_t state) {
  const Masks& masks = policy.shield->masks;
  if (masks.budget) return JsonCosts(policy, state);
  const size_t actions = policy.actions.size();
  kernels::ActionSet allowed = 0;
  for (uint32_t action = 0; action < actions; ++action) {
    if (masks.allowed[state * actions + action] != 0) allowed |= kernels::Only(action);
  }
  std::string text = R"({"allowed": )" + JsonActions(policy.actions, allowed);
  if (masks.relative_threshold) {
    text += fmt::format(R"(, "safety": [{}])",
                        fmt::join(std::span(masks.values).subspan(state * actions, actions), ", "));
  }
  return text + '}';
}

}  // namespace

std::string JsonActions(const std::vector<std::string>& names, kernels::ActionSet actions) {
  std::vector<std::string> members;
  for (uint32_t action = 0; action < names.size(); ++action) {
    if (kernels::Has(actions, action)) members.push_back(names[action]);
  }
  return JsonList(members);
}

std::string FoldedShieldAsJson(const NamedPolicy& policy) {
  const FoldedShield& shield = *policy.shield;
  std::string text = fmt::format("{{\n  \"start\": [{}, {}],\n  \"reads_actions\": {}",
                                 shield.start.node, shield.start.row, shield.reads_actions);
  if (const std::optional<Budget>& budget = shield.masks.budget) {
    text += fmt::format(",\n  \"slack\": {},\n  \"share\": {}", budget->start_slack, shield.share);
  }
  if (shield.masks.relative_threshold) {
    text += fmt::format(",\n  \"threshold\": {}", *shield.masks.relative_threshold);
  }
  const auto add = [&](std::string_view key, const auto& items, auto format) {
    text += fmt::format(",\n  \"{}\": [", key);
    for (const auto& item : items) {
      text += (&item == items.data() ? "\n    " : ",\n    ") + format(item);
    }
    text += "\n  ]";
  };
  add("arrivals", shield.arrivals, [](const FoldedShield::Arrival& arrival) {
    return fmt::format("[{}, {}, {}]", JsonString(arrival.state),
                       arrival.label ? JsonString(*arrival.label) : "null", arrival.input);
  });
  add("moves", shield.moves, [&](const FoldedShield::Move& move) {
    return fmt::format("[{}, {}, {}, {}, {}]", move.node,
                       move.action ? JsonString(policy.actions[*move.action]) : "null", move.input,
                       move.to.node, move.to.row);
  });
  add("rows", shield.state_of_row, [&](uint32_t state) { return JsonRow(policy, state); });
  return text + "\n}";
}

}  // namespace shieldsmith
