#include "engine/formats/policy_file.h"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>

#include "engine/base/error.h"
#include "engine/base/json_text.h"
#include "engine/base/text.h"
#include "engine/formats/folded_shield_file.h"
#include "engine/formats/memory_file.h"

namespace shieldsmith {
namespace {

// The total probability that a policy gives to `actions`. If that is 0, the agent acts at random.
double ChanceOfAny(kernels::ActionSet actions, std::span<const float> chances) {
  double total = 0;
  for (uint32_t action = 0; action < chances.size(); ++action) {
    total += kernels::Has(actions, action) ? chances[action] : 0;
  }
  return total;
}

bool ActsAtRandom(const NamedPolicy& policy, uint32_t state) {
  for (uint32_t steps_to_go = 1; steps_to_go <= policy.options.steps; ++steps_to_go) {
    if (ChanceOfAny(policy.available[state], policy.table.At(state, steps_to_go)) == 0) return true;
  }
  return false;
}

// A state's action probabilities as JSON. As in training, they are normalised over the available
// actions, and uniform if all are 0.
std::string JsonChances(const NamedPolicy& policy, uint32_t state, std::span<const float> chances) {
  const kernels::ActionSet available = policy.available[state];
  const double total = ChanceOfAny(available, chances);
  std::vector<std::string> items;
  for (uint32_t action = 0; action < chances.size(); ++action) {
    if (!kernels::Has(available, action) || (total > 0 && chances[action] == 0)) continue;
    const double chance =
        total > 0 ? chances[action] / total : 1.0 / kernels::CountActions(available);
    items.push_back(fmt::format("{}: {:.9g}", JsonString(policy.actions[action]), chance));
  }
  return fmt::format("{{{}}}", fmt::join(items, ", "));
}

std::string JsonRules(const NamedPolicy& policy, uint32_t state) {
  const auto steps = static_cast<uint32_t>(policy.options.steps);
  std::vector<std::string> rules;
  for (uint32_t step = 0; step < steps; ++step) {
    const std::span<const float> chances = policy.table.At(state, steps - step);
    if (step > 0 && std::ranges::equal(chances, policy.table.At(state, steps - step + 1))) continue;
    rules.push_back(fmt::format("[{}, {}]", step, JsonChances(policy, state, chances)));
  }
  return fmt::format("[{}]", fmt::join(rules, ", "));
}

// The actions of each state that lacks some.
std::string JsonAvailable(const NamedPolicy& policy) {
  std::vector<std::string> states;
  for (uint32_t state = 0; state < policy.states.size(); ++state) {
    const kernels::ActionSet available = policy.available[state];
    if (available == 0 || kernels::CountActions(available) == policy.actions.size()) continue;
    states.push_back(JsonString(policy.states[state]) + ": " +
                     JsonActions(policy.actions, available));
  }
  return fmt::format("{{{}}}", fmt::join(states, ", "));
}

std::string JsonFallbacks(const NamedPolicy& policy) {
  std::vector<std::string> states;
  for (uint32_t state = 0; state < policy.states.size(); ++state) {
    std::vector<std::string> sets;
    for (const kernels::ActionSet actions : policy.fallbacks[state]) {
      sets.push_back(JsonActions(policy.actions, actions));
    }
    if (sets.empty()) continue;
    states.push_back(
        fmt::format("{}: [{}]", JsonString(policy.states[state]), fmt::join(sets, ", ")));
  }
  return fmt::format("{{\n    {}\n  }}", fmt::join(states, ",\n    "));
}

}  // namespace

void CheckPolicyPath(const std::filesystem::path& path) {
  if (Lowercase(path.extension().string()) == ".json") return;
  throw InputError({path.string()}, "a policy's file must end in .json");
}

std::string FormatPolicy(const NamedPolicy& policy) {
  std::string text = "{\n";
  const auto add = [&](std::string_view key, const auto& value) {
    text += fmt::format("  \"{}\": {},\n", key, value);
  };
  // A kind of its own makes a reader that knows of no shield refuse the file.
  add("kind", policy.shield ? R"("shielded policy")" : R"("policy")");
  add("spec", JsonString(policy.options.spec));
  add("steps", policy.options.steps);
  add("risk", policy.options.risk);
  if (policy.estimate) {
    add("estimated_return", policy.estimate->reward);
    add("estimated_risk", policy.estimate->risk);
  }
  if (const auto& range = policy.risk_range) {
    add("risk_range", fmt::format("[{}, {}]", range->first, range->second));
  }
  if (const std::optional<PolicyValidation>& test = policy.validation) {
    add("validation", fmt::format(R"({{"passed": {}, "upper": {}, "confidence": {}, "spec": {}}})",
                                  test->upper <= policy.options.risk, test->upper, test->confidence,
                                  JsonString(test->spec)));
  }
  if (!policy.reading.empty()) add("reading", JsonString(policy.reading));
  add("warnings", JsonList(policy.warnings));
  add("actions", JsonList(policy.actions));
  if (policy.sees_labels) add("sees", R"("label")");
  if (policy.memory) add("memory", MemoryAsJson(*policy.memory));
  if (policy.shield) {
    add("shield", FoldedShieldAsJson(policy));
    add("available", JsonAvailable(policy));
  }
  if (!policy.fallbacks.empty()) add("fallbacks", JsonFallbacks(policy));
  std::vector<std::string> states;
  std::vector<std::string> random_states;
  for (uint32_t state = 0; state < policy.states.size(); ++state) {
    if (policy.available[state] == 0) continue;
    states.push_back(JsonString(policy.states[state]) + ": " + JsonRules(policy, state));
    if (ActsAtRandom(policy, state)) random_states.push_back(policy.states[state]);
  }
  add("random_states", JsonList(random_states));
  return text + fmt::format("  \"states\": {{\n    {}\n  }}\n}}\n", fmt::join(states, ",\n    "));
}

}  // namespace shieldsmith
