// A policy with the names that it takes to run it anywhere.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "engine/method/policy_table.h"
#include "engine/spec/formula.h"
#include "kernels/action_set.h"
#include "kernels/induction.h"

namespace shieldsmith {

struct PlanOptions {
  std::string spec{kDefaultSpec};
  uint64_t steps = 0;  // of an episode
  double risk = 0.01;
};

// The outcome of a policy's test on fresh episodes, at the policy's risk and steps.
struct PolicyValidation {
  std::string spec;
  double confidence;
  double upper;  // bound on the risk
};

struct NamedPolicy {
  PlanOptions options;
  PolicyTable table;
  std::vector<std::string> states;
  std::vector<std::string> actions;

  // By state. The table's chances are scaled to these, and a state without any is left out.
  std::vector<kernels::ActionSet> available;

  std::optional<kernels::Prospect> estimate{};
  std::vector<std::string> warnings{};
  std::optional<PolicyValidation> validation{};
  std::string reading{};  // how its log was read
};

}  // namespace shieldsmith
