// The parts that an arm can name. docs/methods.md shows how to add one.
#pragma once

#include <concepts>
#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <type_traits>
#include <vector>

#include "engine/method/agent.h"
#include "engine/method/estimator.h"
#include "engine/method/settings.h"
#include "engine/method/shield_rule.h"
#include "engine/world/simulator.h"
#include "kernels/backend.h"

namespace shieldsmith {

class History;
class MemoryLearner;
class WorldTables;

// The goal may lie behind an action that has ended in a violation every time. So the search for it
// tries each such action five times, and `patience` more times over all of them together.
inline constexpr uint64_t kEndlessPatience = UINT64_MAX;  // the task is known to have a goal
inline constexpr uint64_t kSomePatience = 60;             // it may have one
inline constexpr uint64_t kNoPatience = 0;                // it has none, so nothing is searched

// What a part's constructor receives. Everything that it refers to outlives the part.
struct PartContext {
  const ArmSettings& settings;
  const Vocabulary& vocabulary;  // without a table, this and the monitor grow over time
  const Monitor& monitor;
  const kernels::Backend& backend;
  uint64_t seed = 0;
  uint64_t patience = kNoPatience;
  uint32_t states = 0;                   // the most that the agent can tell apart; 0 if unknown
  const WorldTables* world = nullptr;    // only for an estimator that does not learn
  const Estimator* estimator = nullptr;  // set only for a shield rule
};

// What a memory's learner receives. Everything that it refers to outlives the learner.
struct MemoryContext {
  const ArmSettings& settings;
  const History& history;
  uint64_t seed = 0;
  Simulator* simulator = nullptr;  // null for a log
};

// Declares that a part reads a setting. Users are warned of a setting that nothing reads.
struct SettingUse {
  std::string key;
  bool (*applies)(const ArmSettings&) = nullptr;  // null if the part always reads it
  std::string condition{};                        // `applies` in words, to follow "it matters only"
};
using SettingUses = std::vector<SettingUse>;

template <typename Part, typename Context = PartContext>
struct PartEntry {
  // A user's part is called "name@version", so that a results file tells which code it ran.
  std::string name;

  // Empty for a part that a results file names, and this program lacks.
  std::function<std::unique_ptr<Part>(const Context&)> make{};

  bool reads_experience = false;
  bool reads_traces = false;
  bool is_arm = false;  // the name then also stands for the arm `unshielded` with this part

  // The settings that the part reads, beyond spec, max_steps and risk. Without a list it may read
  // any.
  std::optional<SettingUses> settings{};

  // Keys whose given values the part finds in ArmSettings::own. Other arms need not have them.
  std::vector<std::string> own_settings{};
};

struct EstimatorEntry : PartEntry<Estimator> {
  bool learns = true;  // an estimator that does not learn is handed the true world
  bool keeps_traces = false;
  bool carries_budgets = false;  // it fills in PosedProblem's `starts` and `meaning_of`

  // These three guide the grouping of runs into batches.
  double cost = 3.5;  // of a run, where one without a shield costs 1
  uint64_t bytes_per_step = 0;
  size_t most_runs_in_a_batch = 0;  // 0 for no limit
};

struct RuleEntry : PartEntry<ShieldRule> {
  bool reads_estimate = false;
  bool keeps_risk = false;  // the rule builds budget shields
  bool uses_seed = true;    // if false, all seeds share their first shield
};

struct AgentEntry : PartEntry<Agent> {
  // Set in place of `make`, for a Policy.
  std::function<std::unique_ptr<Policy>(const PartContext&)> make_policy{};

  uint64_t bytes_per_state_and_step = 0;  // for the bound on a run's memory
  bool keeps_risk = false;
  bool paces_itself = false;  // it limits its own work, so rebuild=paced saves nothing
  bool sees_monitor = false;  // even without a memory, its state includes the spec's monitor
};

struct MemoryEntry : PartEntry<MemoryLearner, MemoryContext> {
  bool learns = false;  // so the run keeps its episodes
};

// All parts, by name. It has no lock, so add parts before any sweep starts.
class Registry {
 public:
  // The program's registry, which starts with the built-in parts.
  static Registry& Global();

  // Each throws an InputError for a name that is taken, or that settings cannot spell, and for a
  // declared setting that does not exist.
  void Add(EstimatorEntry entry);
  void Add(RuleEntry entry);
  void Add(AgentEntry entry);
  void Add(MemoryEntry entry);
  void Add(SimulatorEntry entry);

  template <typename Entry>
  using Entries = std::vector<std::shared_ptr<const Entry>>;

  Entries<EstimatorEntry> estimators;
  Entries<RuleEntry> rules;
  Entries<AgentEntry> agents;
  Entries<MemoryEntry> memories;
  Entries<SimulatorEntry> simulators;
};

inline std::string_view WithoutVersion(std::string_view name) {
  return name.substr(0, name.find('@'));
}

// Null if no entry has that name, with or without its version.
template <typename Entry>
std::shared_ptr<const Entry> FindEntry(const Registry::Entries<Entry>& entries,
                                       std::string_view name) {
  for (const auto& entry : entries) {
    if (entry->name == name || WithoutVersion(entry->name) == name) return entry;
  }
  return nullptr;
}

// The agent of an arm that names none. It runs in the kernels, so its entry makes no object.
const AgentEntry& QLearnerEntry();

// A part's constructor may take the context.
template <typename Part>
std::unique_ptr<Part> MakePart(const PartContext& context) {
  if constexpr (std::is_constructible_v<Part, const PartContext&>) {
    return std::make_unique<Part>(context);
  } else {
    return std::make_unique<Part>();
  }
}

// A part sees the settings only through the context. One that takes it may list their keys in a
// public `static constexpr std::array kSettings`. A key that no built-in part has is its own.
template <typename Part>
std::optional<SettingUses> SettingsDeclaredBy() {
  SettingUses uses;
  if constexpr (requires { std::string(*std::begin(Part::kSettings)); }) {
    for (const auto& key : Part::kSettings) uses.push_back({std::string(key)});
  } else if constexpr (std::is_constructible_v<Part, const PartContext&>) {
    return std::nullopt;
  }
  return uses;
}

// Holds for an agent that does not override Review, and so needs no experience. It is false for a
// private override too, whose address cannot be taken.
template <typename Part>
concept InheritsReview = std::same_as<decltype(&Part::Review), decltype(&Agent::Review)>;

// The entry of a shield rule, policy or agent that is an arm by itself.
template <typename Part>
auto EntryOf(const std::string& name) {
  std::conditional_t<std::is_base_of_v<ShieldRule, Part>, RuleEntry, AgentEntry> entry{
      {.name = name,
       .reads_experience = !InheritsReview<Part>,
       .is_arm = true,
       .settings = SettingsDeclaredBy<Part>()}};
  for (const SettingUse& use : entry.settings.value_or(SettingUses())) {
    if (!ArmSettings::HasKey(use.key)) entry.own_settings.push_back(use.key);
  }
  if constexpr (std::is_base_of_v<Policy, Part> && !std::is_base_of_v<ShieldRule, Part>) {
    entry.make_policy = MakePart<Part>;
  } else {
    entry.make = MakePart<Part>;
  }
  return entry;
}

// A checksum of the running program.
std::string ProgramDigest();

// Adds a program's own shield rule, policy or agent. Runs of one version are never mixed with those
// of another, and by default every build is a version of its own.
template <typename Part>
void Register(const std::string& name, const std::string& version = ProgramDigest()) {
  Registry::Global().Add(EntryOf<Part>(name + '@' + version));
}

// Adds a program's own world. Its name is then a value of --worlds, and versions are as in
// Register.
template <std::derived_from<Simulator> World>
void RegisterSimulator(const std::string& name, SimulatorFacts facts,
                       const std::string& version = ProgramDigest()) {
  Registry::Global().Add(SimulatorEntry{name + '@' + version, std::move(facts),
                                        [] { return std::make_unique<World>(); }});
}

}  // namespace shieldsmith
