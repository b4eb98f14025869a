// A run on a gridworld or a table. The kernels play its episodes under a compiled shield, and the
// method is fed their log after each rollout.
#pragma once

#include <memory>
#include <span>

#include "engine/sweep/log_feeder.h"
#include "engine/sweep/run.h"

namespace shieldsmith {

class TableRun final : public Run {
 public:
  // The run's Q-values lie in `q_table` from `first_q` on.
  TableRun(const Study& study, size_t index, std::span<float> q_table, size_t first_q,
           const RunOptions& options);

  void Learn(uint32_t iteration) override;
  bool ShareShieldOf(const Run& other) override;
  bool RunsInKernel() const override { return method_.GetAgent() == nullptr; }
  kernels::QLearner ForEvaluation(uint32_t round) const override;
  kernels::EvaluationTally Evaluate(uint32_t round, uint32_t episodes) override;

  void ForEachStep(const StepVisitor& visit) const override;
  AgentStates States() const override;
  bool IsMarkov() const override { return world_.Source().IsMarkov(); }
  const Budget* BudgetFor(Use use) const override;
  const float* QValuesOf(uint32_t state) const override {
    return learner_.q_table + learner_.first_q + size_t{state} * learner_.world.width;
  }
  bool RunsOnTable() const override { return true; }
  Perception GetPerception() const override { return world_.GetPerception(); }

 private:
  void PlayRollout() override;
  bool FeedRollout() override { return feeder_.Feed(Log(), learner_.tally.episodes, method_); }
  uint32_t CountSpecViolations() const override;
  void CountActions() override;
  void CloseViolatingActions() override;
  void InstallShield(Use use, std::optional<Masks> masks) override;

  std::span<const kernels::LoggedStep> Log() const { return {log_.get(), learner_.tally.steps}; }
  void PrepareExperience();
  void PutUnder(const ShieldTable& shield, kernels::QLearner& learner) const;

  const WorldTables& world_;
  const Monitor& monitor_;
  bool has_own_spec_;  // the arm's spec differs from the world's
  Method method_;
  LogFeeder feeder_;
  std::shared_ptr<ShieldTable> shield_;
  std::shared_ptr<ShieldTable> evaluation_shield_;
  std::unique_ptr<kernels::LoggedStep[]> log_;  // NOLINT(*-c-arrays): must stay uninitialised
};

}  // namespace shieldsmith
