#include "experiments/draft.h"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <numeric>
#include <utility>

#include "experiments/world_sources.h"

namespace shieldsmith {

Draft::Draft() {
  experiment_.seeds = {0};
  for (const Arm& arm : BuiltInArms()) Define(ArmGrid(arm));
  ReadToml({"paper.toml", std::string(PaperToml())}, {});
}

Draft::Draft(Experiment stored) : Draft() {
  experiment_ = std::move(stored);
  stored_worlds_ = experiment_.worlds;
  ClearArms();
  for (const Arm& arm : std::exchange(experiment_.arms, {})) Define(chosen_.emplace_back(arm));
}

void Draft::AddWorlds(const std::string& name, const std::filesystem::path& base) {
  const auto stored = std::ranges::find(stored_worlds_, name, &WorldSource::name);
  for (WorldSource& world :
       stored != stored_worlds_.end() ? std::vector{*stored} : FindWorlds(name, base)) {
    const auto twin = std::ranges::find(experiment_.worlds, world.name, &WorldSource::name);
    if (twin == experiment_.worlds.end()) {
      experiment_.worlds.push_back(std::move(world));
    } else if (*twin != world) {
      throw InputError("two different worlds have the name " + Quoted(world.name));
    }
  }
}

void Draft::AddArm(const std::string& name) {
  if (std::ranges::count(chosen_, name, &ArmGrid::Name) == 0) chosen_.push_back(FindArm(name));
}

bool Draft::SetSize(const std::string& key, const std::string& value) {
  std::vector<uint64_t>& seeds = experiment_.seeds;
  if (key == "seeds") {
    seeds.resize(ParseCountSetting(key, value, 1, kMaxRuns));
    std::iota(seeds.begin(), seeds.end(), seeds.front());
  } else if (key == "first_seed") {
    std::iota(seeds.begin(), seeds.end(), ParseCountSetting(key, value, 0, kMaxSeed));
  } else if (key == "iterations") {
    experiment_.iterations = ParseCountSetting(key, value, 1, kMaxIterations);
  } else if (key == "episodes") {
    experiment_.episodes = ParseCountSetting(key, value, 1, kMaxEpisodes);
  } else if (key == "eval_episodes") {
    experiment_.eval_episodes = ParseCountSetting(key, value, 0, kMaxEpisodes);
  } else {
    return false;
  }
  return true;
}

void Draft::Assign(const std::string& assignment) {
  const size_t equals = assignment.find('=');
  if (equals == std::string::npos) {
    throw InputError("expected KEY=VALUE, but found " + Quoted(assignment));
  }
  const std::string path(Trim(std::string_view(assignment).substr(0, equals)));
  const std::string value(Trim(std::string_view(assignment).substr(equals + 1)));
  if (SetSize(path, value)) return;

  const size_t dot = path.rfind('.');
  const std::string key = path.substr(dot + 1);
  bool is_used = false;
  for (ArmGrid& arm : chosen_) {
    if (dot != std::string::npos && arm.Name() != path.substr(0, dot)) continue;
    is_used = true;
    if (value.starts_with('[') && value.ends_with(']')) {
      arm.SetList(key, SplitList(std::string_view(value).substr(1, value.size() - 2)));
    } else {
      arm.Set(key, value);
    }
  }
  if (!is_used) throw InputError("the sweep has no arm " + Quoted(path.substr(0, dot)));
}

Experiment Draft::Finish() && {
  for (const ArmGrid& grid : chosen_) {
    std::ranges::move(grid.Expand(), std::back_inserter(experiment_.arms));
  }
  experiment_.Validate();
  return std::move(experiment_);
}

ArmGrid Draft::FindArm(const std::string& name) const {
  const auto found = std::ranges::find(defined_, name, &ArmGrid::Name);
  if (found != defined_.end()) return *found;
  std::vector<std::string_view> names;
  for (const ArmGrid& grid : defined_) {
    for (Arm& arm : grid.Expand()) {
      if (arm.name == name) return ArmGrid(std::move(arm));
    }
    names.emplace_back(grid.Name());
  }
  throw InputError(
      fmt::format("unknown arm {}; there are {}", Quoted(name), fmt::join(names, ", ")));
}

void Draft::Define(ArmGrid arm) {
  std::erase_if(defined_, [&](const ArmGrid& old) { return old.Name() == arm.Name(); });
  defined_.push_back(std::move(arm));
}

}  // namespace shieldsmith
