#include <algorithm>
#include <cmath>
#include <limits>
#include <utility>

#include "kernels/induction.h"
#include "kernels/stop.h"

namespace shieldsmith::kernels {
namespace {

std::pair<ReturnAndRisk, uint8_t> BestChoice(const RewardProblem& problem, uint32_t state,
                                             ObjectiveWeights objective, size_t lane,
                                             const std::vector<LaneValues>& later) {
  const SparseMdp& graph = problem.graph;
  std::pair<ReturnAndRisk, uint8_t> best;
  double best_worth = -std::numeric_limits<double>::infinity();
  for (const uint32_t choice : graph.Choices(state)) {
    ReturnAndRisk mean = problem.gains[choice];
    for (const uint32_t edge : graph.Edges(choice)) {
      mean.reward += graph.probability[edge] * later[graph.target[edge]].reward[lane];
      mean.risk += problem.safe_probability[edge] * later[graph.target[edge]].risk[lane];
    }
    if (objective.Of(mean) <= best_worth) continue;
    best = {mean, choice - graph.first_choice[state]};
    best_worth = objective.Of(mean);
  }
  return best;
}

}  // namespace

OptimalPlans InduceScalar(const RewardProblem& problem, const InductionQuery& query) {
  assert(problem.gains.size() == problem.graph.ChoiceCount());
  OptimalPlans plans{std::vector<LaneValues>(problem.graph.StateCount())};
  std::vector<LaneValues> later = plans.values;
  ReturnAndRisk change;
  do {
    ThrowIfStopped();
    std::swap(plans.values, later);
    OptimalPlans::Choices* choices = plans.BeginLayer(query);
    change = {};
    for (const uint32_t state : problem.graph.States()) {
      for (size_t lane = 0; lane < kObjectives; ++lane) {
        const auto [best, choice] = BestChoice(problem, state, query.objectives[lane], lane, later);
        plans.values[state].reward[lane] = best.reward;
        plans.values[state].risk[lane] = best.risk;
        choices[state][lane] = choice;
        change = {std::max(change.reward, std::abs(best.reward - later[state].reward[lane])),
                  std::max(change.risk, std::abs(best.risk - later[state].risk[lane]))};
      }
    }
  } while (!plans.EndLayer(query, change));
  return plans;
}

}  // namespace shieldsmith::kernels
