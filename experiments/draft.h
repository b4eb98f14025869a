#pragma once

#include <filesystem>
#include <map>
#include <set>
#include <string>
#include <vector>

#include "engine/base/text_file.h"
#include "experiments/arms.h"
#include "experiments/changes.h"
#include "experiments/request.h"

namespace shieldsmith {

// Builds an experiment in layers: start from the paper's sweep or a stored one, read a file, choose
// worlds and arms, Apply changes, and Finish. Every method throws an InputError for bad input.
class Draft {
 public:
  Draft();  // the paper's sweep

  // Starts from an experiment, whose worlds and arms are selected and can be referred to by name.
  explicit Draft(Experiment start);

  // Reads an experiment file, whose paths are relative to `base`.
  void ReadToml(const TextFile& file, const std::filesystem::path& base);

  // These deselect all worlds or all arms, which stay known by name.
  void ClearWorlds();
  void ClearArms();

  void AddWorld(WorldSource world);
  void AddWorlds(const std::string& name, const std::filesystem::path& base = {});
  void AddArm(const std::string& name);

  // Defines an arm, in place of any other of that name. AddArm then selects it.
  void Define(const GivenArm& given);

  void Apply(const SizeChanges& sizes) { sizes.ApplyTo(experiment_); }
  void Apply(const ArmChange& change);

  Experiment Finish() &&;

 private:
  friend class TomlReader;

  ArmGrid FindArm(const std::string& name);
  void Define(const ArmGrid& arm);
  void CheckKeepsOwnCode(const ArmGrid& arm, const std::string& key) const;

  Experiment experiment_;
  std::map<std::string, size_t> world_positions_;
  std::map<std::string, WorldSource> known_worlds_;

  std::map<std::string, ArmGrid> defined_;
  std::map<std::string, Arm> grid_points_;  // `defined_` expanded, filled on demand
  std::vector<ArmGrid> chosen_;
  std::set<std::string> chosen_names_;
  std::set<std::pair<std::string, std::string>> own_parts_;  // (arm, key) of each user's part
};

// The text of experiments/paper.toml, which is compiled in.
std::string_view PaperToml();

}  // namespace shieldsmith
