#include "engine/plan/tested_plan.h"

#include <algorithm>
#include <array>

namespace shieldsmith {
namespace {

constexpr double kLuck = 0.3;  // as in PessimisticMdp

PessimisticPlanner PlannerFor(const Experience& seen) {
  PessimisticPlanner planner(kernels::SimdBackend(), seen.Risk());
  planner.Plan(seen, kLuck);  // a first pass finds the return scale that the multipliers need
  return planner;
}

// Tests plans from the most careful to the boldest, and stops at the first that fails. In such a
// fixed sequence, all tests together are wrong no more often than one.
std::optional<TestedPlan> BoldestThatPasses(const SplitExperience& seen,
                                            std::optional<RiskRange>& failed) {
  struct Care {
    double share_of_risk;
    double luck;
  };
  constexpr std::array kSequence{Care{0.1, 10 * kLuck}, Care{0.25, 3 * kLuck}, Care{0.5, 2 * kLuck},
                                 Care{0.75, kLuck}, Care{1, kLuck}};
  PessimisticPlanner planner = PlannerFor(seen.planning);
  const EmpiricalMdp counted = CountedMdp(seen.held_out);
  std::optional<TestedPlan> passed;
  for (const auto [share_of_risk, luck] : kSequence) {
    planner.SetRisk(share_of_risk * seen.all.Risk());
    const PolicyTable policy = planner.Plan(seen.planning, luck).policy;
    const RiskRange range(policy, counted, seen.held_out);
    if (range.High() > seen.all.Risk()) {
      failed = range;
      break;
    }
    passed = {policy, range.Estimate(), range.Low(), range.High()};
  }
  return passed;
}

}  // namespace

bool IsHeldOut(size_t episode) {
  uint64_t block = episode / 4;
  return (kernels::SplitMix64(block) + episode) % 4 != 0;
}

TestedPlan PlanAndTest(const SplitExperience& seen) {
  std::optional<RiskRange> failed;
  if (seen.planning.Episodes() > 0 && seen.held_out.Episodes() > 0) {
    if (std::optional<TestedPlan> passed = BoldestThatPasses(seen, failed)) return *passed;
  }
  const PessimisticPlan best = PlannerFor(seen.all).Plan(seen.all, kLuck);
  const RiskRange own(best.policy, CountedMdp(seen.all), seen.all);
  // These counts have picked the policy, so the upper end also takes in what it was charged for.
  const double high =
      own.High() - own.Estimate().risk + std::max(best.estimate.risk, own.Estimate().risk);
  return {best.policy, best.estimate, own.Low(), failed ? std::clamp(high, failed->High(), 1.0) : 1,
          failed};
}

}  // namespace shieldsmith
