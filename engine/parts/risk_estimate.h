// The model on which a budget trains: the observed frequencies, with some optimism. A blocked
// action is never tried again, so one unlucky slip could block it for good. Three remedies
// (docs/budget.md):
//   a retry discounts all violations of one blocked action (Remedy::kPardons),
//   an optimism bonus lowers the risks on the best route to the goal (kDoubts),
//   a forced route allows nothing but one known safe way for a while (kLeads).
#pragma once

#include <cstdint>
#include <map>
#include <vector>

#include "engine/certify/step_counts.h"
#include "engine/method/settings.h"
#include "kernels/sparse_mdp.h"

namespace shieldsmith {

class RiskEstimate {
 public:
  struct Task {
    double risk;
    uint32_t steps;
    bool seeks_goal;
    Remedy leave_out = Remedy::kNone;
  };

  enum class Outlook {
    kOptimistic,   // for exploring: an untried action is safe, and the remedies apply
    kEmpirical,    // an untried action is safe, and no remedy applies
    kPessimistic,  // for evaluation: an untried action violates
  };

  // `counts` must outlive the estimate.
  RiskEstimate(const StepCounts& counts, Task task) : counts_(counts), task_(task) {}

  void NoteEpisode();
  void NoteGoal(uint32_t state);
  void NoteNewState();

  // Returns whether the violation ends a bonus or a forced route, so the shield must be rebuilt.
  bool NoteViolation(size_t pair);

  // Applies the remedies that are due. Call this before each rebuild of the shield.
  void Review();

  kernels::SafetyProblem Pose(Outlook outlook) const;

  // The goal states, or the unexplored state until a goal is seen. Empty if the task has no goal.
  std::vector<uint32_t> Targets() const;

  // The estimated risk of the safest way from the starts to one of the Targets.
  double RiskOfTheTask() const;

  // RiskOfTheTask as a recent Review cached it. This stays 0 while the goal is reached with ease.
  double RecentRiskOfTheTask() const { return recent_task_risk_; }

 private:
  template <typename BonusOf>
  kernels::SafetyProblem PoseWith(BonusOf bonus_of, Outlook outlook) const;
  double OptimismBonus(size_t pair) const;
  double MeanOverStarts(const std::vector<double>& values) const;
  void RetryOnePair();
  void AddOptimismAlongRoute(double amount);
  void ForceRoute();

  const StepCounts& counts_;
  Task task_;
  std::vector<uint32_t> goals_;
  uint64_t episodes_ = 0;
  double idle_episodes_ = 0;  // episodes without a goal; each goal shrinks the count
  // Episodes without a goal, less those with one, since the last new state was found.
  double lagging_episodes_ = 0;

  std::map<size_t, double> bonuses_;  // optimism bonus by pair, until its next violation
  uint64_t last_retry_ = 0;

  double recent_task_risk_ = 0;
  uint64_t next_task_risk_ = 0;

  std::vector<uint32_t> forced_route_;  // per state: the only allowed choice, or kNoChoice
  uint64_t end_of_forcing_ = 0;
  double violations_on_route_ = 0;
  uint32_t forced_routes_ = 0;
};

}  // namespace shieldsmith
