// A policy with the names of its states and actions, so that it can be saved and run elsewhere.
#pragma once

#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "engine/method/policy_table.h"
#include "engine/spec/formula.h"
#include "kernels/action_set.h"
#include "kernels/induction.h"

namespace shieldsmith {

struct FoldedShield;
struct NamedMemory;

struct PlanOptions {
  std::string spec{kDefaultSpec};
  uint64_t steps = 0;  // the horizon: the most steps in an episode
  double risk = 0.01;
  std::string memory = "none";  // as the setting of an arm
  std::optional<uint64_t> window{};
};

// The result of validating a policy on fresh episodes, at the policy's own risk and horizon.
struct PolicyValidation {
  std::string spec;
  double confidence;
  double upper;  // upper confidence bound on the risk
};

struct NamedPolicy {
  PlanOptions options;
  PolicyTable table;
  std::vector<std::string> states;
  std::vector<std::string> actions;

  // The actions available in each state, over which `table` is normalised. A state with none is
  // left out of the policy's file.
  std::vector<kernels::ActionSet> available;

  std::optional<kernels::ReturnAndRisk> estimate{};
  std::vector<std::string> warnings{};
  std::optional<PolicyValidation> validation{};
  std::string reading{};  // a summary of how the log was read

  // For a policy from a log: the two ends of the range in which its risk very likely lies.
  std::optional<std::pair<double, double>> risk_range{};

  std::shared_ptr<const NamedMemory> memory{};  // if set, `states` are its states
  bool sees_labels = false;                     // its observations are the labels

  std::shared_ptr<const FoldedShield> shield{};

  // By state, for a Q-learner: the sets of equally good actions after those of `table`, best first.
  std::vector<std::vector<kernels::ActionSet>> fallbacks{};
};

}  // namespace shieldsmith
