// The best policy that the counts vouch for. It is what the arm `planner` is evaluated with, and
// what a log is turned into.
#pragma once

#include "engine/method/policy_table.h"
#include "engine/plan/price_search.h"

namespace shieldsmith {

struct CarefulPlan {
  PolicyTable policy;
  kernels::Prospect estimate;
  uint64_t episodes;  // that it rests on
};

class CarefulPlanner {
 public:
  CarefulPlanner(const kernels::Backend& backend, double risk);

  CarefulPlan Plan(const Experience& seen);

  // As the last plan saw it.
  const ReturnScale& Scale() const { return scale_; }
  uint64_t Work() const { return search_.Work(); }

 private:
  PriceSearch search_;
  ReturnScale scale_;
};

}  // namespace shieldsmith
