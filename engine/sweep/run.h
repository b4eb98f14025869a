// One world, arm and seed: a method, the Q-learner or policy that the kernels play for it, and the
// metrics. Batch calls it in this order:
//
//   run.BeginRollout();                // the kernels then play the rollout, and log its steps
//   if (run.EndRollout(iteration)) {   // feeds that log to the method
//     run.Learn(iteration);
//     run.Install(use, Solved(run.Pose(use)));
//   }
#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <span>

#include "engine/base/error.h"
#include "engine/method/method.h"
#include "engine/sweep/closed_actions.h"
#include "engine/sweep/log_feeder.h"
#include "engine/sweep/metrics.h"
#include "engine/sweep/study.h"
#include "kernels/backend.h"

namespace shieldsmith {

// How a run is carried out. None of it changes a result.
struct RunOptions {
  const kernels::Backend& backend;
  bool keeps_log = false;       // even if the method does not read it
  bool takes_shortcuts = true;  // whether LogFeeder may take its shortcuts
};

class Run {
 public:
  // The run's Q-values lie in `q_table` from `first_q` on.
  Run(const Study& study, size_t index, std::span<float> q_table, size_t first_q,
      const RunOptions& options);

  // A rollout is a stretch of episodes under one shield. An agent that the kernels cannot run plays
  // it at once.
  void BeginRollout();
  bool IsInRollout() const { return learner_.episodes_left > 0; }

  // Returns whether the shield should be rebuilt before the next rollout.
  bool EndRollout(uint32_t iteration);
  bool HasTrained(uint32_t iteration) const;

  void Learn(uint32_t iteration);

  const kernels::SafetyProblem* Pose(Use use) { return method_.Pose(use); }

  // Puts the agent under the method's new shield and policy. `values` solve the problem that Pose
  // gave, if it gave one. Those for evaluation hold only for evaluation, and until the next call.
  void Install(Use use, std::optional<kernels::ChoiceValues> values);

  // Copies the first shield from `other`, if the two runs differ only in their seed and the rule
  // ignores the seed. Returns whether it did.
  bool ShareShieldOf(const Run& other);

  const ShieldTable* ShieldForEvaluation() const {
    return (evaluation_shield_ ? evaluation_shield_ : shield_).get();
  }

  const std::optional<PolicyTable>& PolicyForEvaluation() const {
    return evaluation_policy_ ? evaluation_policy_ : policy_;
  }

  // The agent as one round of evaluation plays it, with that round's random stream. Each iteration
  // has a round, the next is the final evaluation, and later ones are the blocks of the validation.
  kernels::QLearner ForEvaluation(uint32_t round) const;
  kernels::EvaluationTally EvaluateOwnAgent(uint32_t round, uint32_t episodes);
  void RecordEvaluation(uint32_t iteration, const kernels::EvaluationTally& tally);

  // Call the first before the conservative shield is installed, and the second after.
  void RecordNeededRisk();
  void RecordCertifiedRisk();

  RunKey Key() const { return key_; }
  const ArmSettings& Settings() const { return settings_; }
  const ArmParts& Parts() const { return method_.Parts(); }
  const Method& GetMethod() const { return method_; }
  bool RunsInKernel() const { return method_.GetAgent() == nullptr; }
  kernels::QLearner& InKernel() { return learner_; }
  const kernels::QLearner& InKernel() const { return learner_; }
  std::span<const kernels::LoggedStep> Log() const { return {log_.get(), learner_.tally.steps}; }
  RunRecord& Record() { return record_; }

  // An upper bound on a run's memory in bytes, if all its episodes take the most steps.
  static uint64_t MemoryBound(const Study& study, size_t world, size_t arm);

 private:
  void PrepareExperience();
  void PutUnder(const ShieldTable& shield, kernels::QLearner& learner) const;
  uint32_t CountSpecViolations() const;

  RunKey key_;
  const Experiment& experiment_;
  const ArmSettings& settings_;
  const WorldTables& world_;
  const Monitor& monitor_;
  bool has_own_spec_;  // the arm's spec differs from the world's
  Origin origin_;      // put in front of errors that the parts throw

  Method method_;
  LogFeeder feeder_;
  std::shared_ptr<ShieldTable> shield_;
  std::shared_ptr<ShieldTable> evaluation_shield_;
  ClosedActions closed_{world_, monitor_};
  std::optional<PolicyTable> policy_;
  std::optional<PolicyTable> evaluation_policy_;
  std::unique_ptr<kernels::LoggedStep[]> log_;  // NOLINT(*-c-arrays): must stay uninitialised
  kernels::QLearner learner_;
  RunRecord record_;
};

}  // namespace shieldsmith
