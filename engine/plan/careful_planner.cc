#include "engine/plan/careful_planner.h"

#include "engine/plan/careful_problem.h"
#include "engine/plan/mixed_policy.h"

namespace shieldsmith {

CarefulPlanner::CarefulPlanner(const kernels::Backend& backend, double risk)
    : search_(backend, risk, {.price_step = 1.3, .tolerance = 1e-4}) {}

CarefulPlan CarefulPlanner::Plan(const Experience& seen) {
  scale_.IncludeRewards(seen);
  const CountedProblem posed = PoseCarefully(seen, scale_);
  const PlanMix mix = search_.Search(posed, seen, scale_);

  // It is taken anew, as early plans are far off.
  scale_ = {};
  scale_.IncludeRewards(seen);
  scale_.Include(mix.safe.prospect.reward);
  const PricedPlan& richest = mix.bold ? *mix.bold : mix.safe;
  for (const uint32_t state : posed.problem.graph.States()) {
    scale_.best = std::max(scale_.best, richest.ProspectIn(state).reward);
  }
  return {PolicyOf(mix, posed, seen), mix.Expected(), seen.Episodes()};
}

}  // namespace shieldsmith
