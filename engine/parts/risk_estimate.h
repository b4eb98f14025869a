// The chances that a budget trains on: the frequencies seen, with some benefit of the doubt. An
// action that is blocked is never tried again, so without that one unlucky slip would close it for
// good. docs/budget.md lists the remedies.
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
    kOptimistic,   // for exploring: an untried action is safe, and there are doubts and leads
    kEmpirical,    // an untried action is safe
    kPessimistic,  // for evaluation: an untried action violates
  };

  // `counts` must outlive it.
  RiskEstimate(const StepCounts& counts, Task task) : counts_(counts), task_(task) {}

  void NoteEpisode();
  void NoteGoal(uint32_t state);
  void NoteNewState();

  // Returns whether that ends a doubt or a lead, which the shield must then hear of at once.
  bool NoteViolation(size_t pair);

  // Decides anew which violations to doubt, and whether to lead the way.
  void Review();

  kernels::SafetyProblem Pose(Outlook outlook) const;

  // The goals, or the untried actions if no goal has been seen. None in a task without a goal.
  std::vector<uint32_t> Targets() const;

  // That of the safest way to one of the targets.
  double RiskOfTheTask() const;

  // The same as of a recent review, and 0 for as long as the goal is reached with ease.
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
  double idle_episodes_ = 0;  // recent ones without a goal
  // Those without a goal, less those with one, since the last new state.
  double lagging_episodes_ = 0;

  std::map<size_t, double> bonuses_;  // by pair, until its next violation
  uint64_t last_retry_ = 0;

  double recent_task_risk_ = 0;
  uint64_t next_task_risk_ = 0;

  std::vector<uint32_t> forced_route_;  // by state: the only choice, if it has one
  uint64_t end_of_forcing_ = 0;
  double violations_on_route_ = 0;
  uint32_t forced_routes_ = 0;
};

}  // namespace shieldsmith
