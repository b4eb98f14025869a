// Plans on a quarter of a log, and tests on the rest. Among many actions some look safe by luck,
// and a planner picks just those, so only counts that it has not seen can show its risk.
#pragma once

#include "engine/plan/lagrangian.h"
#include "engine/plan/risk_range.h"

namespace shieldsmith {

// Whether the episode at that place is kept from planning. Those are three of each four, picked by
// a hash, as a log's episodes may alternate.
bool IsHeldOut(size_t episode);

struct SplitExperience {
  Experience all;
  Experience planning;
  Experience held_out;
};

struct TestedPlan {
  PolicyTable policy;
  kernels::ReturnAndRisk estimate;
  double low;
  double high;  // within the risk only if the policy has passed its test

  // If it has not: the test that failed first. Empty if a part has no episode.
  std::optional<RiskRange> failed{};
};

// The best plan that passes, or else the best by the estimates of the whole log.
TestedPlan PlanAndTest(const SplitExperience& seen);

}  // namespace shieldsmith
