#include <algorithm>
#include <cmath>
#include <limits>
#include <utility>

#include "kernels/induction.h"
#include "kernels/stop.h"

namespace shieldsmith::kernels {
namespace {

std::pair<Prospect, uint8_t> BestChoice(const RewardProblem& problem, uint32_t state, Taste taste,
                                        size_t lane, const std::vector<Prospects>& later) {
  const SparseMdp& graph = problem.graph;
  std::pair<Prospect, uint8_t> best;
  double best_worth = -std::numeric_limits<double>::infinity();
  for (const uint32_t choice : graph.Choices(state)) {
    Prospect mean = problem.gains[choice];
    for (const uint32_t edge : graph.Edges(choice)) {
      mean.reward += graph.probability[edge] * later[graph.target[edge]].reward[lane];
      mean.risk += problem.harmless[edge] * later[graph.target[edge]].risk[lane];
    }
    if (taste.Of(mean) <= best_worth) continue;
    best = {mean, choice - graph.first_choice[state]};
    best_worth = taste.Of(mean);
  }
  return best;
}

}  // namespace

Plans InduceScalar(const RewardProblem& problem, const InductionQuery& query) {
  Plans plans{std::vector<Prospects>(problem.graph.StateCount())};
  std::vector<Prospects> later = plans.prospects;
  Prospect change;
  do {
    ThrowIfStopped();
    std::swap(plans.prospects, later);
    Plans::Choices* choices = plans.BeginLayer(query);
    change = {};
    for (const uint32_t state : problem.graph.States()) {
      for (size_t lane = 0; lane < kTastes; ++lane) {
        const auto [best, choice] = BestChoice(problem, state, query.tastes[lane], lane, later);
        plans.prospects[state].reward[lane] = best.reward;
        plans.prospects[state].risk[lane] = best.risk;
        choices[state][lane] = choice;
        change = {std::max(change.reward, std::abs(best.reward - later[state].reward[lane])),
                  std::max(change.risk, std::abs(best.risk - later[state].risk[lane]))};
      }
    }
  } while (!plans.EndLayer(query, change));
  return plans;
}

}  // namespace shieldsmith::kernels
