#include "engine/formats/shield_file.h"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <set>

#include "engine/base/error.h"
#include "engine/base/json_text.h"
#include "engine/base/text.h"
#include "engine/formats/storm_text.h"
#include "engine/mdp/valuations.h"

namespace shieldsmith {
namespace {

std::string ShieldStateId(const Shield& shield, uint32_t state) {
  const std::string name = shield.model.StateName(shield.product.model_state[state]);
  return shield.has_memory ? fmt::format("{}@{}", name, shield.product.monitor_state[state]) : name;
}

// Lists each action's successor states. A shield for a formula with memory needs them in its file,
// because the model file does not say how the monitor's state moves.
std::string JsonSuccessors(const Shield& shield, uint32_t state) {
  std::vector<std::string> actions;
  for (const uint32_t choice : shield.Graph().Choices(state)) {
    std::vector<std::string> targets;
    for (const uint32_t edge : shield.Graph().Edges(choice)) {
      targets.push_back(JsonString(ShieldStateId(shield, shield.Graph().target[edge])));
    }
    actions.push_back(fmt::format("{}: [{}]", JsonString(shield.ActionOf(state, choice)),
                                  fmt::join(targets, ", ")));
  }
  return fmt::format(R"(, "model_state": {}, "monitor_state": {}, "next": {{{}}})",
                     JsonString(shield.model.GivenName(shield.product.model_state[state])),
                     shield.product.monitor_state[state], fmt::join(actions, ", "));
}

bool IsOpponents(const Mdp& model, uint32_t state) {
  return !model.is_opponent.empty() && model.is_opponent[state] != 0;
}

std::string JsonVariables(const Mdp& model, uint32_t state) {
  return (model.valuations.empty() ? "" : JsonValuation(model.valuations[state])) +
         (IsOpponents(model, state) ? R"(, "opponent": true)" : "");
}

std::string JsonState(const Shield& shield, uint32_t state) {
  std::vector<std::string> values;
  std::vector<std::string> allowed;
  std::vector<std::string> corrections;
  for (const uint32_t choice : shield.Graph().Choices(state)) {
    const std::string action = JsonString(shield.ActionOf(state, choice));
    const double value = shield.values[choice];
    values.push_back(fmt::format("{}: {}{}", action, value, value == 0 || value == 1 ? ".0" : ""));
    if (shield.allowed[choice] != 0) allowed.push_back(action);
    if (!shield.options.is_post_shield) continue;
    corrections.push_back(action + ": " +
                          JsonString(shield.ActionOf(state, shield.Correct(state, choice))));
  }
  return fmt::format(
      R"({{"id": {}, "label": {}, "violating": {}, "values": {{{}}}, "allowed": [{}]{}{}{}}})",
      JsonString(ShieldStateId(shield, state)),
      JsonString(shield.model.LabelOf(shield.product.model_state[state])),
      shield.product.problem.violating[state] != 0, fmt::join(values, ", "),
      fmt::join(allowed, ", "),
      shield.options.is_post_shield
          ? fmt::format(R"(, "corrections": {{{}}})", fmt::join(corrections, ", "))
          : "",
      shield.has_memory ? JsonSuccessors(shield, state) : "",
      JsonVariables(shield.model, shield.product.model_state[state]));
}

std::string JsonOtherStarts(const Shield& shield) {
  std::vector<std::string> ids;
  for (const uint32_t start : shield.product.other_starts) {
    ids.push_back(JsonString(ShieldStateId(shield, start)));
  }
  return ids.empty() ? "" : fmt::format("  \"other_starts\": [{}],\n", fmt::join(ids, ", "));
}

std::string FormatJson(const Shield& shield) {
  const ShieldOptions& options = shield.options;
  std::string text = fmt::format(
      "{{\n  \"kind\": \"{}\",\n  \"spec\": {},\n  \"horizon\": {},\n  \"{}\": {},\n"
      "  \"error_bound\": {},\n  \"initial\": {},\n{}  \"states\": [",
      options.is_post_shield ? "post" : "pre", JsonString(options.spec),
      options.horizon ? std::to_string(*options.horizon) : "\"inf\"",
      options.threshold.is_relative ? "lambda" : "gamma", options.threshold.value,
      shield.error_bound, JsonString(ShieldStateId(shield, shield.product.initial_state)),
      JsonOtherStarts(shield));
  for (const uint32_t state : shield.Graph().States()) {
    text.append(state == 0 ? "\n    " : ",\n    ").append(JsonState(shield, state));
  }
  text += "\n  ]\n}\n";
  return text;
}

// Each state's value of `loc` in Tempest's format: the number in names such as "q7" or "7" if those
// are all distinct, and otherwise the state's index.
std::vector<uint64_t> Locations(const Mdp& model) {
  std::vector<uint64_t> locations;
  for (const uint32_t state : model.graph.States()) {
    const std::string name = model.StateName(state);
    const auto number = ParseCount(std::string_view(name).substr(name.starts_with('q') ? 1 : 0));
    if (number) locations.push_back(*number);
  }
  if (std::set(locations.begin(), locations.end()).size() == model.StateCount()) return locations;
  locations.clear();
  for (const uint32_t state : model.graph.States()) locations.push_back(state);
  return locations;
}

std::string TempestChoice(const Shield& shield, uint32_t state, uint32_t choice) {
  const std::string& action = shield.ActionOf(state, choice);
  const bool breaks_the_line = action.find_first_of("{}[];\n\r") != std::string::npos;
  return fmt::format("{} {{{}}}", choice - shield.Graph().first_choice[state],
                     breaks_the_line ? ToIdentifier(action) : action);
}

std::string FormatTempest(const Shield& shield) {
  const ShieldOptions& options = shield.options;
  const std::vector<uint64_t> locations = Locations(shield.model);
  const auto valuation = [&](uint32_t state) {
    const uint32_t original = shield.product.model_state[state];
    return fmt::format(
        "[{}{}]",
        shield.has_memory ? fmt::format("monitor={} & ", shield.product.monitor_state[state]) : "",
        shield.model.valuations.empty() ? fmt::format("loc={}", locations[original])
                                        : shield.model.valuations[original]);
  };
  const uint32_t count = shield.Graph().StateCount();
  const size_t width =
      std::max<size_t>(12, std::to_string(count).size() + valuation(count - 1).size() + 5);
  const std::string rule(67, '_');
  std::string text = fmt::format(
      "{}\n{}-Safety-Shield with {} comparison ({} = {:f}):\n{:>{}}    {}:\n", rule,
      options.is_post_shield ? "Post" : "Pre",
      options.threshold.is_relative ? "relative" : "absolute",
      options.threshold.is_relative ? "lambda" : "gamma", options.threshold.value,
      "model state:", width,
      options.is_post_shield
          ? "correction [<action> {action label}: <corrected action> {corrected action label}]"
          : "choice(s) [<value>: (<action {action label})>]");
  for (const uint32_t state : shield.Graph().States()) {
    std::vector<std::string> entries;
    for (const uint32_t choice : shield.Graph().Choices(state)) {
      const std::string name = TempestChoice(shield, state, choice);
      if (options.is_post_shield) {
        entries.push_back(name + ": " +
                          TempestChoice(shield, state, shield.Correct(state, choice)));
      } else if (shield.allowed[choice] != 0) {
        entries.push_back(fmt::format("{:g}: ({})", shield.values[choice], name));
      }
    }
    if (entries.empty() || IsOpponents(shield.model, shield.product.model_state[state])) continue;
    text += fmt::format("{:>{}}    {}\n", fmt::format("{}: {}", state, valuation(state)), width,
                        fmt::join(entries, ";    "));
  }
  text += rule + '\n';
  return text;
}

}  // namespace

ShieldFormat ShieldFormatOf(const std::filesystem::path& path) {
  const std::string extension = Lowercase(path.extension().string());
  if (extension == ".json") return ShieldFormat::kJson;
  if (extension == ".shield") return ShieldFormat::kTempest;
  throw InputError({path.string()}, "a shield file must end in .json or .shield");
}

void CheckBudgetPath(const std::filesystem::path& path) {
  if (Lowercase(path.extension().string()) == ".json") return;
  throw InputError({path.string()}, "the file of a budget shield must end in .json");
}

std::string JsonValuation(std::string_view valuation) {
  if (valuation.empty()) return "";
  std::vector<std::string> entries;
  for (const auto& [name, value] : VariablesOf(valuation)) {
    const std::optional<double> number = ParseNumber(value);
    const bool is_truth = value == "true" || value == "false";
    entries.push_back(JsonString(name) + ": " +
                      (number     ? fmt::to_string(*number)
                       : is_truth ? std::string(value)
                                  : JsonString(value)));
  }
  return fmt::format(R"(, "valuation": {{{}}})", fmt::join(entries, ", "));
}

std::string FormatAllowedActions(const std::string& spec, const std::vector<std::string>& states,
                                 const std::vector<std::string>& actions,
                                 const std::vector<kernels::ActionSet>& allowed) {
  std::string text =
      fmt::format("{{\n  \"kind\": \"table\",\n  \"spec\": {},\n  \"states\": [", JsonString(spec));
  for (size_t state = 0; state < states.size(); ++state) {
    std::vector<std::string> names;
    for (uint32_t action = 0; action < actions.size(); ++action) {
      if (kernels::Has(allowed[state], action)) names.push_back(actions[action]);
    }
    text += fmt::format(R"({}{{"id": {}, "allowed": {}}})", state == 0 ? "\n    " : ",\n    ",
                        JsonString(states[state]), JsonList(names));
  }
  return text + "\n  ]\n}\n";
}

std::string FormatShield(const Shield& shield, ShieldFormat format) {
  return format == ShieldFormat::kJson ? FormatJson(shield) : FormatTempest(shield);
}

}  // namespace shieldsmith
