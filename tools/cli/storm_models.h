// PRISM and JANI in full, which Storm builds for us.
#pragma once

#include <filesystem>
#include <string>
#include <vector>

#include "engine/automata/mdp.h"
#include "engine/sweep/experiment.h"
#include "tools/cli/command_line.h"

namespace shieldsmith::cli {

class StormModels {
 public:
  void Declare(Command& command);

  // As "N=4,K=2".
  const std::string& Constants() const { return constants_; }

  // Any model file. Storm is called only for one that needs it, or whose `spec` does.
  Mdp ReadModel(const std::filesystem::path& path, const std::string& spec) const;

  static bool IsModelFile(const std::filesystem::path& path);

  // `spec` and `reward` may be empty.
  WorldSource ReadWorld(const std::filesystem::path& path, const std::string& spec,
                        const std::string& reward) const;

 private:
  std::string constants_;
};

}  // namespace shieldsmith::cli
