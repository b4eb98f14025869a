#pragma once

#include <array>
#include <optional>
#include <vector>

#include "engine/mdp/traces.h"
#include "engine/plan/named_policy.h"
#include "engine/shield/budget_shield.h"
#include "engine/shield/shield.h"
#include "engine/sweep/metrics.h"
#include "engine/sweep/study.h"

namespace shieldsmith {

// A repeat of one run, with all that a sweep does not keep.
struct Replay {
  RunRecord record;
  Traces traces;

  // The model and the shield after the last iteration. An arm without a model has neither.
  std::optional<Mdp> model;
  std::optional<Shield> shield;
  std::optional<BudgetShield> budget_shield;  // in place of `shield`, for an arm with a budget

  // By visible state: the training steps that left it, and for each action how many of them found
  // it blocked.
  std::vector<uint64_t> state_visits;
  std::vector<uint64_t> state_blocked;

  // The visible states of the most frequent greedy episode after the last iteration. Only the
  // Q-learner has one.
  std::vector<uint32_t> greedy_states;

  // The visits, the blocked actions and the greedy episode by cell, for a world that has a map.
  std::vector<uint64_t> visits;
  std::vector<std::array<uint64_t, 4>> blocked;
  std::vector<uint32_t> greedy_route;

  std::optional<NamedPolicy> policy;  // the last greedy agent, with its shield
  std::vector<std::string> warnings;  // for whoever deploys the run's agent

  std::vector<std::string> state_names;  // on a simulator, of the states that training has met
  std::vector<std::string> action_names;

  // In place of `shield`, for a rule that reads no model: the allowed actions by state.
  std::vector<kernels::ActionSet> allowed;
  std::vector<std::string> names_in_allowed;

  std::shared_ptr<const NamedMemory> memory;  // with one, visits are counted by observation

  // By [state][action]: the training steps, and those that were their episode's first violation.
  std::vector<uint64_t> action_visits;
  std::vector<uint64_t> action_violations;

  std::string spec;           // the arm's
  std::string why_no_policy;  // set if the agent fits in no file, as a user's code does not
};

// Repeats one run of a sweep. `completion` picks the last training shield (kSelfLoop) or the
// conservative one (kSink).
Replay ReplayRun(const Study& study, RunKey key, Completion completion = Completion::kSelfLoop);

}  // namespace shieldsmith
