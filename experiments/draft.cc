#include "experiments/draft.h"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <utility>

#include "experiments/world_sources.h"

namespace shieldsmith {

Draft::Draft() {
  experiment_.seeds = {0};
  for (const Arm& arm : KnownArms()) Define(ArmGrid(arm));
  ReadToml({"paper.toml", std::string(PaperToml())}, {});
}

Draft::Draft(Experiment start) : experiment_(std::move(start)) {
  for (const WorldSource& world : experiment_.worlds) {
    world_positions_.emplace(world.name, world_positions_.size());
    known_worlds_.emplace(world.name, world);
  }
  for (const Arm& arm : KnownArms()) Define(ArmGrid(arm));
  for (const Arm& arm : std::exchange(experiment_.arms, {})) {
    Define(ArmGrid(arm));
    AddArm(arm.name);
  }
}

void Draft::ClearWorlds() {
  experiment_.worlds.clear();
  world_positions_.clear();
}

void Draft::ClearArms() {
  chosen_.clear();
  chosen_names_.clear();
}

void Draft::AddWorlds(const std::string& name, const std::filesystem::path& base) {
  std::error_code ignored;
  const bool is_known =
      known_worlds_.contains(name) && !std::filesystem::is_regular_file(base / name, ignored);
  for (WorldSource& world :
       is_known ? std::vector{known_worlds_.at(name)} : FindWorlds(name, base)) {
    AddWorld(std::move(world));
  }
}

void Draft::AddWorld(WorldSource world) {
  const auto [entry, is_new] = world_positions_.emplace(world.name, experiment_.worlds.size());
  if (is_new) {
    experiment_.worlds.push_back(std::move(world));
  } else if (experiment_.worlds[entry->second] != world) {
    throw InputError("two different worlds have the name " + Quoted(world.name));
  }
}

void Draft::AddArm(const std::string& name) {
  if (chosen_names_.insert(name).second) chosen_.push_back(FindArm(name));
}

void Draft::CheckKeepsOwnCode(const ArmGrid& arm, const std::string& key) const {
  if (!own_parts_.contains({arm.Name(), key})) return;
  throw InputError(fmt::format(
      "the setting {} would replace the code that arm {} was given; set it for the other arms "
      "alone, as in ARM.{}",
      key, Quoted(arm.Name()), key));
}

void Draft::Apply(const ArmChange& change) {
  if (change.arm && !chosen_names_.contains(*change.arm)) {
    throw InputError("the sweep has no arm " + Quoted(*change.arm));
  }
  // A part's own setting goes to the arms that have it. If none has, the first refuses it.
  const auto takes_it = [&](ArmGrid& arm) {
    return change.Reaches(arm.Name()) && arm.Settings().Takes(change.key);
  };
  const bool is_taken = std::ranges::any_of(chosen_, takes_it);
  for (ArmGrid& arm : chosen_) {
    if (is_taken ? !takes_it(arm) : !change.Reaches(arm.Name())) continue;
    CheckKeepsOwnCode(arm, change.key);
    arm.Apply(change);
  }
  if (change.arm || IsKeyOfArmsOnly(change.key) || !ArmSettings::HasKey(change.key)) return;
  experiment_.shared_settings.erase(change.key);
  if (change.is_list) return;
  ArmSettings parsed;
  parsed.Set(change.key, change.values[0]);
  experiment_.shared_settings.emplace(change.key, parsed.Get(change.key));
}

Experiment Draft::Finish() && {
  for (const ArmGrid& grid : chosen_) {
    std::ranges::move(grid.Expand(), std::back_inserter(experiment_.arms));
  }
  experiment_.Validate();
  return std::move(experiment_);
}

ArmGrid Draft::FindArm(const std::string& name) {
  if (const auto found = defined_.find(name); found != defined_.end()) return found->second;
  if (grid_points_.empty()) {
    for (const auto& entry : defined_) {
      for (const Arm& arm : entry.second.Expand()) grid_points_.emplace(arm.name, arm);
    }
  }
  if (grid_points_.contains(name)) return ArmGrid(grid_points_.at(name));
  std::vector<std::string_view> names;
  names.reserve(defined_.size());
  for (const auto& entry : defined_) names.emplace_back(entry.first);
  throw InputError(
      fmt::format("unknown arm {}; there are {}", Quoted(name), fmt::join(names, ", ")));
}

void Draft::Define(const GivenArm& given) {
  ArmGrid arm = FindArm(given.base);
  arm.Rename(given.name);
  if (given.shield) {
    arm.Settings().rule_entry = given.shield;
    own_parts_.emplace(given.name, "shield");
  }
  if (given.agent) {
    arm.Settings().agent_entry = given.agent;
    own_parts_.emplace(given.name, "agent");
  }
  if (given.memory) {
    arm.Settings().memory_entry = given.memory;
    own_parts_.emplace(given.name, "memory");
  }
  for (const std::string& assignment : given.assignments) {
    arm.Settings().Get(assignment.substr(0, assignment.find('=')));  // throws for an unknown key
    arm.Apply(ArmChange::Parse(assignment));
  }
  Define(arm);
}

void Draft::Define(const ArmGrid& arm) {
  defined_.insert_or_assign(arm.Name(), arm);
  grid_points_.clear();
}

}  // namespace shieldsmith
