// The parts of an arm, looked up once, and what callers need to know of them:
//
//   const ArmParts parts(settings);
//   if (parts.keeps_traces) ...
//
// ArmSettings can name a part by an enum or by an entry. Only this constructor tells the two apart.
#pragma once

#include <cstdint>
#include <string>

#include "engine/method/registry.h"

namespace shieldsmith {

struct ArmParts {
  // The entries belong to `settings` or to the registry, so `settings` must outlive this.
  explicit ArmParts(const ArmSettings& settings);

  // Throws an InputError if the parts do not fit together.
  void CheckFit() const;

  // Throws an InputError if a results file names a part that this program lacks.
  void CheckCodeIsHere() const;

  // Null where the arm has none. A rule that reads a model is left out without an estimator, and
  // an estimator is left out under a rule that reads none.
  const EstimatorEntry* estimator;
  const RuleEntry* rule;
  const AgentEntry* agent;  // never null: the Q-learner has an entry too

  bool is_q_learner;
  bool has_policy;
  bool has_budget;
  bool has_users_part;
  std::string missing_part;  // the name of a part that this program lacks, or empty

  bool learns_model;
  bool keeps_traces;  // the estimator stores whole traces
  bool reads_experience;
  bool reads_traces;    // the rule or the agent reads whole traces
  bool learns;          // some part learns, so a rebuild can change something
  bool spans_episodes;  // as in Schedule::Pace
  bool keeps_risk;      // some part aims at the setting `risk`

  // These two guide the grouping of runs into batches.
  double cost;                  // of a run, where one without a shield costs 1
  size_t most_runs_in_a_batch;  // 0 for no limit
};

}  // namespace shieldsmith
