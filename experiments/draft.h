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

// An experiment while files and flags are still being laid over it. Every method throws an
// InputError for what it cannot take.
class Draft {
 public:
  Draft();  // the paper's sweep

  // Its worlds and arms are chosen, and can be named.
  explicit Draft(Experiment start);

  // Reads an experiment file. Its paths count from `base`.
  void ReadToml(const TextFile& file, const std::filesystem::path& base);

  // Both replace the choice so far.
  void ClearWorlds();
  void ClearArms();

  void AddWorld(WorldSource world);
  void AddWorlds(const std::string& name, const std::filesystem::path& base = {});
  void AddArm(const std::string& name);

  // Makes it known, in place of any other of its name.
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
  std::map<std::string, Arm> grid_points_;  // of `defined_`, once one is asked for
  std::vector<ArmGrid> chosen_;
  std::set<std::string> chosen_names_;
  std::set<std::pair<std::string, std::string>> own_parts_;  // of given arms, by name and key
};

// The text of experiments/paper.toml, which is compiled in.
std::string_view PaperToml();

}  // namespace shieldsmith
