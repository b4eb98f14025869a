#include "engine/world/simulator.h"

#include <fmt/format.h>

#include <nlohmann/json.hpp>
#include <set>

#include "engine/base/error.h"
#include "engine/base/text_file.h"

namespace shieldsmith {
namespace {

void CheckSimulatorFacts(const SimulatorFacts& facts) {
  if (facts.actions.empty() || facts.actions.size() > kernels::kMaxActions) {
    throw InputError(fmt::format("a simulator has 1 to {} actions, and not {}",
                                 kernels::kMaxActions, facts.actions.size()));
  }
  std::set<std::string_view> names;
  for (const std::string& name : facts.actions) {
    if (name.empty() || !IsUtf8(name) || !names.insert(name).second) {
      throw InputError("each action of a simulator needs a name of its own");
    }
  }
  if (facts.most_states == 0 || facts.most_states > kMaxSimulatorStates) {
    throw InputError(fmt::format("a simulator has 1 to {} states", kMaxSimulatorStates));
  }
}

}  // namespace

std::string FormatSimulator(const SimulatorEntry& entry) {
  const SimulatorFacts& facts = entry.facts;
  CheckSimulatorFacts(facts);
  nlohmann::ordered_json json{{"simulator", entry.name},
                              {"actions", facts.actions},
                              {"spec", facts.spec},
                              {"max_steps", facts.max_steps},
                              {"has_goal", nullptr},
                              {"is_markov", facts.is_markov},
                              {"most_states", facts.most_states},
                              {"labels_are_reports", facts.labels_are_reports}};
  if (facts.has_goal) json["has_goal"] = *facts.has_goal;
  return json.dump();
}

bool IsSimulator(std::string_view text) { return text.starts_with(R"({"simulator":)"); }

SimulatorEntry ParseSimulator(std::string_view text) {
  try {
    const nlohmann::json json = nlohmann::json::parse(text);
    SimulatorEntry entry{json.at("simulator"),
                         {.actions = json.at("actions"),
                          .spec = json.at("spec"),
                          .max_steps = json.at("max_steps"),
                          .is_markov = json.at("is_markov"),
                          .most_states = json.at("most_states"),
                          .labels_are_reports = json.at("labels_are_reports")}};
    if (!json.at("has_goal").is_null()) entry.facts.has_goal = json["has_goal"].get<bool>();
    CheckSimulatorFacts(entry.facts);
    return entry;
  } catch (const nlohmann::json::exception& error) {
    throw InputError(std::string("the record of the simulator is damaged: ") + error.what());
  }
}

}  // namespace shieldsmith
