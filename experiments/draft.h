#pragma once

#include <filesystem>
#include <optional>
#include <string>
#include <vector>

#include "engine/base/text_file.h"
#include "experiments/arms.h"

namespace shieldsmith {

// An experiment while files and flags are still being laid over it. Every method throws an
// InputError for what it cannot take.
class Draft {
 public:
  Draft();  // the paper's sweep
  explicit Draft(Experiment stored);

  // Reads an experiment file. Its paths count from `base`.
  void ReadToml(const TextFile& file, const std::filesystem::path& base);

  // Both replace the choice so far.
  void ClearWorlds() { experiment_.worlds.clear(); }
  void ClearArms() { chosen_.clear(); }

  void AddWorlds(const std::string& name, const std::filesystem::path& base = {});
  void AddArm(const std::string& name);

  // Sets seeds, first_seed, iterations, episodes or eval_episodes. False for any other key.
  bool SetSize(const std::string& key, const std::string& value);

  // Reads "KEY=VALUE" or "ARM.KEY=VALUE". The value may be a list in square brackets.
  void Assign(const std::string& assignment);

  Experiment Finish() &&;

 private:
  friend class TomlReader;

  ArmGrid FindArm(const std::string& name) const;
  void Define(ArmGrid arm);

  Experiment experiment_;
  std::vector<WorldSource> stored_worlds_;
  std::vector<ArmGrid> defined_;
  std::vector<ArmGrid> chosen_;
};

// The text of experiments/paper.toml, which is compiled in.
std::string_view PaperToml();

}  // namespace shieldsmith
