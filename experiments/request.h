#pragma once

#include <cstdint>
#include <filesystem>
#include <optional>
#include <string>
#include <vector>

#include "engine/sweep/experiment.h"

namespace shieldsmith {

// An experiment as a user asks for it: a file, and what to change in it.
struct ExperimentRequest {
  std::filesystem::path file{};  // TOML, or a results file to repeat; empty for the paper's sweep
  std::vector<std::string> worlds{};
  std::vector<std::string> arms{};
  std::optional<uint64_t> seeds{};
  std::optional<uint64_t> first_seed{};
  std::optional<uint64_t> iterations{};
  std::optional<uint64_t> episodes{};
  std::optional<uint64_t> eval_episodes{};
  std::vector<std::string> assignments{};   // "KEY=VALUE" or "ARM.KEY=VALUE"
  std::vector<WorldSource> given_worlds{};  // in no file; `worlds` names them in this order
};

// What the request leaves open comes from `stored`, or else from the paper's sweep. Once the
// result is united with `stored`, the same request asks for nothing more.
Experiment BuildExperiment(const ExperimentRequest& request, const Experiment* stored = nullptr);

}  // namespace shieldsmith
