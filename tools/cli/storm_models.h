// PRISM and JANI in full, which Storm builds for us.
#pragma once

#include <filesystem>
#include <string>
#include <vector>

#include "engine/mdp/mdp.h"
#include "engine/sweep/experiment.h"
#include "tools/cli/command_line.h"

namespace shieldsmith::cli {

class StormModels {
 public:
  void Declare(Command& command);

  // The spec that the options give, as text or in a file, with the constants filled in. The model
  // then need not have those that the spec uses.
  std::string ReadSpec(const std::string& spec_or_path, const std::string& property);

  // Any model file. Storm is called only for one that needs it, or whose `spec` does.
  Mdp ReadModel(const std::filesystem::path& path, const std::string& spec);

  const std::string& Constants() const { return constants_; }

  static bool IsModelFile(const std::filesystem::path& path);

  // `spec` and `reward` may be empty.
  WorldSource ReadWorld(const std::filesystem::path& path, const std::string& spec,
                        const std::string& reward);

  // Call it once all models are read.
  void WarnOfUnreadConstants() const;

 private:
  std::string constants_;       // as "N=4,K=2"
  std::string spec_constants_;  // as "N,K"
  bool has_called_storm_ = false;
};

}  // namespace shieldsmith::cli
