#pragma once

#include <cstdint>
#include <filesystem>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "engine/sweep/experiment.h"

namespace shieldsmith {

// An arm that a program makes on the spot: another one with some of its parts and settings
// replaced.
struct GivenArm {
  std::string name;
  std::string base = "unshielded";
  std::shared_ptr<const RuleEntry> shield{};
  std::shared_ptr<const AgentEntry> agent{};
  std::vector<std::string> assignments{};  // "KEY=VALUE"
};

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
  std::vector<GivenArm> given_arms{};       // `arms` names them

  // The seeds, iterations and episodes that are given above, with their keys.
  std::vector<std::pair<std::string, uint64_t>> Sizes() const;
};

// What the request leaves open comes from `stored`, or else from the paper's sweep. Once the
// result is united with `stored`, the same request asks for nothing more.
Experiment BuildExperiment(const ExperimentRequest& request, const Experiment* stored = nullptr);

}  // namespace shieldsmith
