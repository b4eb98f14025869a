#pragma once

#include <cstdint>
#include <filesystem>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "engine/sweep/experiment.h"

namespace shieldsmith {

// An arm that is defined in code: the arm `base`, with some of its parts and settings replaced.
struct GivenArm {
  std::string name;
  std::string base = "unshielded";
  std::shared_ptr<const RuleEntry> shield{};
  std::shared_ptr<const AgentEntry> agent{};
  std::vector<std::string> assignments{};  // "KEY=VALUE"
  std::shared_ptr<const MemoryEntry> memory{};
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
  std::vector<WorldSource> given_worlds{};  // made in code; `worlds` names them in this order
  std::vector<GivenArm> given_arms{};       // run only if `arms` names them

  // The fields from `seeds` to `eval_episodes` that are set, each with its name.
  std::vector<std::pair<std::string, uint64_t>> Sizes() const;
};

// Resolves a request. What it leaves open comes from `stored`, or else from the paper's sweep.
// Resuming twice with one request adds nothing the second time.
Experiment BuildExperiment(const ExperimentRequest& request, const Experiment* stored = nullptr);

}  // namespace shieldsmith
