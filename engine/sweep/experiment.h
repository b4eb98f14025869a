#pragma once

#include <cstdint>
#include <map>
#include <set>
#include <string>
#include <string_view>
#include <vector>

#include "engine/method/settings.h"

namespace shieldsmith {

inline constexpr uint64_t kMaxRuns = 1'000'000;
inline constexpr uint64_t kMaxRunIterations = 30'000'000;  // runs x iterations
inline constexpr uint64_t kMaxIterations = 100'000;
inline constexpr uint64_t kMaxEpisodes = 10'000'000;
inline constexpr uint64_t kMaxSeed = INT64_MAX;

struct SimulatorEntry;

struct WorldSource {
  std::string name;
  std::string text;  // a gridworld, a table, or what FormatSimulator gives

  // A simulator's code, if that is not in the registry.
  std::shared_ptr<const SimulatorEntry> simulator{};

  // False for a table from a file of format 3 or older, whose column `observation` was ignored.
  bool reads_observations = true;
  bool HasObservations() const;

  bool operator==(const WorldSource& other) const {
    return name == other.name && text == other.text;
  }
};

struct Arm {
  std::string name;
  ArmSettings settings;

  // The keys that an experiment file or a flag has set.
  std::set<std::string> explicit_keys{};

  // Whether the arm sets the key itself, explicitly or by a value other than the default. If so, a
  // table's own value does not apply to this arm.
  bool Sets(const std::string& key) const;

  // Whether the arm names a shield that needs a model, but has none, and so blocks nothing. New
  // arms like that are refused, but old results files may hold them.
  bool LacksItsModel() const { return settings.TheRule() == nullptr && Sets("shield"); }

  bool operator==(const Arm& other) const {
    return name == other.name && settings == other.settings;
  }
};

// Positions on the three axes of an experiment.
struct RunKey {
  size_t world;
  size_t arm;
  size_t seed;
};

// Every world under every arm with every seed. It refers to no file, so it alone repeats any run.
struct Experiment {
  std::vector<WorldSource> worlds;
  std::vector<Arm> arms;
  std::vector<uint64_t> seeds;  // ascending
  uint32_t iterations = 30;
  uint32_t episodes = 1000;
  uint32_t eval_episodes = 1000;

  // The values that the first command gave to all arms, by key. Arms that a resume adds get them
  // too. No run reads them here.
  std::map<std::string, std::string> shared_settings{};

  size_t RunCount() const { return worlds.size() * arms.size() * seeds.size(); }
  size_t IndexOf(RunKey key) const {
    return (key.world * arms.size() + key.arm) * seeds.size() + key.seed;
  }
  RunKey KeyOf(size_t run) const {
    return {run / seeds.size() / arms.size(), run / seeds.size() % arms.size(), run % seeds.size()};
  }

  // Finds a run by names. Throws an InputError that lists the worlds, arms or seeds that exist.
  RunKey Find(std::string_view world, std::string_view arm, uint64_t seed) const;
  // The index here of a run of `part`.
  size_t IndexOfRunIn(const Experiment& part, size_t run) const;
  // That index for each run of `part`.
  std::vector<size_t> IndicesOfRunsIn(const Experiment& part) const;
  std::string DescribeRun(size_t run) const;

  // Whether the agent does not see the state there, so that the optima are only upper bounds.
  bool HidesState(size_t world, size_t arm) const {
    return arms[arm].settings.sees == Sees::kLabel || worlds[world].HasObservations();
  }

  // Throws an InputError for an empty axis, a repeated name, or a size past the limits.
  void Validate() const;

  std::string ToJson() const;
  static Experiment FromJson(std::string_view text);

  bool operator==(const Experiment& other) const;  // whether they have the same runs
};

// The worlds, arms and seeds of both. If a run would mean different things in the two, it throws an
// InputError that names the difference, calling them `first_name` and `second_name`.
Experiment Unite(Experiment first, const Experiment& second, std::string_view first_name,
                 std::string_view second_name);

}  // namespace shieldsmith
