// Reads PRISM and JANI models with the Storm model checker, and owns the flag --const.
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

  // Reads a spec, from text or from a file of properties, and fills in the values of --const. The
  // model need not declare the constants that the spec uses.
  std::string ReadSpec(const std::string& spec_or_path, const std::string& property);

  // Reads a model file of any format. Storm is called only if the file or `spec` needs it.
  Mdp ReadModel(const std::filesystem::path& path, const std::string& spec);

  const std::string& Constants() const { return constants_; }

  static bool IsModelFile(const std::filesystem::path& path);

  // Has Storm turn a model into a table world. `spec` and the name of the `reward` may be empty.
  WorldSource ReadWorld(const std::filesystem::path& path, const std::string& spec,
                        const std::string& reward);

  // Warns if --const was given in vain. Call it after all models are read.
  void WarnOfUnreadConstants() const;

 private:
  std::string constants_;       // the text of --const, as "N=4,K=2"
  std::string spec_constants_;  // the names of those that the spec uses, as "N,K"
  bool has_called_storm_ = false;
};

}  // namespace shieldsmith::cli
