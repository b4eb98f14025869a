// The parts that an arm can name. docs/methods.md shows how to add one.
#pragma once

#include <functional>
#include <memory>
#include <string>
#include <string_view>
#include <type_traits>
#include <vector>

#include "engine/method/agent.h"
#include "engine/method/estimator.h"
#include "engine/method/settings.h"
#include "engine/method/shield_rule.h"
#include "kernels/backend.h"

namespace shieldsmith {

class WorldTables;

// The goal may lie behind an action that has ended in a violation every time. So the search for it
// tries each such action five times, and `patience` more times over all of them together.
inline constexpr uint64_t kEndlessPatience = UINT64_MAX;  // the task is known to have a goal
inline constexpr uint64_t kSomePatience = 60;             // it may have one
inline constexpr uint64_t kNoPatience = 0;                // it has none, so nothing is searched

// What a part is made with. All that it refers to outlives the part.
struct PartContext {
  const ArmSettings& settings;
  const Vocabulary& vocabulary;  // beside an outside agent, this and the monitor grow
  const Monitor& monitor;
  const kernels::Backend& backend;
  uint64_t seed = 0;
  uint64_t patience = kNoPatience;
  uint32_t states = 0;                   // that an agent can tell apart; 0 beside an outside agent
  const WorldTables* world = nullptr;    // only for an estimator that does not learn
  const Estimator* estimator = nullptr;  // only for a rule that reads it
};

template <typename Part>
struct PartEntry {
  // A user's part is called "name@version", so that a results file tells which code it ran.
  std::string name;

  // Empty for a part that a results file names, and this program lacks.
  std::function<std::unique_ptr<Part>(const PartContext&)> make{};

  bool reads_experience = false;
  bool reads_traces = false;
  bool is_arm = false;  // its name is also that of an arm: `unshielded` with this part
};

struct EstimatorEntry : PartEntry<Estimator> {
  bool learns = true;  // or else it is handed the world
  bool keeps_traces = false;
  bool carries_budgets = false;  // it poses the starts and the meaning of its states

  // For planning batches.
  double cost = 3.5;  // where a run without a shield costs 1
  uint64_t bytes_per_step = 0;
  size_t most_runs_in_a_batch = 0;  // where more would gain nothing
};

struct RuleEntry : PartEntry<ShieldRule> {
  bool reads_estimate = false;
  bool keeps_risk = false;  // it builds budgets
  bool uses_seed = true;    // or else all seeds start with one shield
};

struct AgentEntry : PartEntry<Agent> {
  std::function<std::unique_ptr<Policy>(const PartContext&)> make_policy{};  // in place of `make`

  uint64_t bytes_per_state_and_step = 0;  // for planning batches
  bool keeps_risk = false;
  bool paces_itself = false;  // so it gains nothing from paced rebuilds
};

// Fill it before any sweep starts.
class Registry {
 public:
  // It has the built-in parts.
  static Registry& Global();

  // Each throws an InputError for a name that is taken, or that settings cannot spell.
  void Add(EstimatorEntry entry);
  void Add(RuleEntry entry);
  void Add(AgentEntry entry);

  template <typename Entry>
  using Entries = std::vector<std::shared_ptr<const Entry>>;

  Entries<EstimatorEntry> estimators;
  Entries<RuleEntry> rules;
  Entries<AgentEntry> agents;
};

inline std::string_view WithoutVersion(std::string_view name) {
  return name.substr(0, name.find('@'));
}

// A part's constructor may take the context.
template <typename Part>
std::unique_ptr<Part> MakePart(const PartContext& context) {
  if constexpr (std::is_constructible_v<Part, const PartContext&>) {
    return std::make_unique<Part>(context);
  } else {
    return std::make_unique<Part>();
  }
}

// The entry of a shield rule, policy or agent that is an arm by itself.
template <typename Part>
auto EntryOf(std::string name) {
  if constexpr (std::is_base_of_v<ShieldRule, Part>) {
    return RuleEntry{{std::move(name), MakePart<Part>, true, false, true}};
  } else if constexpr (std::is_base_of_v<Policy, Part>) {
    return AgentEntry{{std::move(name), {}, true, false, true}, MakePart<Part>};
  } else {
    return AgentEntry{{std::move(name), MakePart<Part>, false, false, true}};
  }
}

// A checksum of the running program.
std::string ProgramDigest();

// Adds a program's own shield rule, policy or agent. Runs of one version are never mixed with those
// of another, and by default every build is a version of its own.
template <typename Part>
void Register(const std::string& name, const std::string& version = ProgramDigest()) {
  Registry::Global().Add(EntryOf<Part>(name + '@' + version));
}

}  // namespace shieldsmith
