// The MDPs that the planner estimates from counts: a pessimistic one to evaluate with, and an
// optimistic one to explore with. Pass either to LagrangianSolver::Solve in lagrangian.h.
#pragma once

#include <cstdint>
#include <span>
#include <utility>
#include <vector>

#include "engine/method/experience.h"
#include "kernels/action_set.h"
#include "kernels/induction.h"
#include "kernels/random.h"

namespace shieldsmith {

// Calls `visit(state, action, tally)` for each state-action pair that was tried.
void ForEachTried(const Experience& seen, auto visit) {
  for (uint32_t state = 0; state < seen.StateCount(); ++state) {
    for (uint32_t action = 0; action < seen.ActionCount(); ++action) {
      if (const Tally& tally = seen.TallyOf(state, action); tally.tries > 0) {
        visit(state, action, tally);
      }
    }
  }
}

double VisitsOf(const Experience& seen, uint32_t state);  // the tries of all its actions

// The range of the returns of good policies. Lagrange multipliers and the optimism bonus are
// proportional to it, so neither the unit of the rewards matters, nor a loss that can be avoided.
struct ReturnScale {
  // Takes in the greatest mean reward of a pair, and the least size of one.
  void IncludeRewards(const Experience& seen);
  double Spread() const { return best > worst ? best - worst : least_reward; }

  double best = 0;
  double worst = 0;
  double least_reward = 1;  // serves as the unit while good policies earn exactly 0
};

// An MDP estimated from counts. It has a node only for each state in which an action was tried, so
// its size follows the experience and not the environment.
struct EmpiricalMdp {
  static constexpr uint32_t kUnknown = 0;     // the node of all states with no tried action
  static constexpr uint32_t kOptimistic = 1;  // the optimistic node that untried actions lead to
  static constexpr uint32_t kFirstKnown = 2;
  static constexpr uint32_t kSomeUntried = UINT8_MAX;  // as an action: any untried one

  // Numbers the nodes and sets the start distribution. The caller adds the choices.
  explicit EmpiricalMdp(const Experience& seen);

  // The states in which an action was tried, by their indices in the Experience.
  std::span<const uint32_t> KnownStates() const {
    return std::span(state_of_node).subspan(kFirstKnown);
  }
  void EndChoice(uint32_t action, kernels::ReturnAndRisk gain);

  kernels::RewardProblem problem;
  std::vector<uint32_t> node_of_state;
  std::vector<uint32_t> state_of_node;
  std::vector<uint8_t> action_of_choice;

  struct Start {
    uint32_t node;
    double chance;
    double safe_chance;  // of starting there with a label that does not violate
  };
  std::vector<Start> starts;

  // By node, in the optimistic model: the actions for which kSomeUntried stands.
  std::vector<kernels::ActionSet> actions_to_try;
};

// The model for evaluation. It has only tried actions, and their risks allow for outcomes that they
// have not shown yet. Reaching a state with no tried action counts as a violation.
//
// `luck` is for counts that the plan has not gathered itself: a pair is charged that many
// violations, times the share of its state's tries that went to other actions.
EmpiricalMdp PessimisticMdp(const Experience& seen, const ReturnScale& scale, double luck = 0);

// The counts as they are. Only a state with no tried action counts as a violation.
EmpiricalMdp CountedMdp(const Experience& seen);

// The model for exploration. The counts are perturbed at random, and each state-action pair gets
// `pseudo_count` fictitious tries that end safely with a little more than the best return seen. An
// untried pair has only those, and a pair that has fallen far behind counts as untried.
EmpiricalMdp OptimisticMdp(const Experience& seen, const ReturnScale& scale, double pseudo_count,
                           kernels::Random& random);

}  // namespace shieldsmith
