// The range in which a policy's true risk very likely lies, from counts that did not pick it.
//
// To first order, the risk is a weighted sum of the pairs' violation counts. A pair's weight is how
// often the policy takes it, over its tries. The range is Fay and Feuer's gamma interval for such a
// sum of Poisson counts: its upper end adds one violation where it would weigh the most.
#pragma once

#include <optional>

#include "engine/method/policy_table.h"
#include "engine/plan/empirical_mdp.h"

namespace shieldsmith {

class RiskRange {
 public:
  // `mdp` is CountedMdp(seen). Where the policy has no answer, or takes an action that `seen` has
  // not tried, that counts as a violation.
  RiskRange(const PolicyTable& policy, const EmpiricalMdp& mdp, const Experience& seen);

  kernels::ReturnAndRisk Estimate() const { return {return_, charged_.mean}; }
  double Low() const;

  // With `growth` times the tries of every pair, if those show the same rates.
  double High(double growth = 1) const;

  // The state and the action whose tries are fewest for their use. Empty if that is the start.
  const std::optional<std::pair<uint32_t, uint32_t>>& Weakest() const { return weakest_; }

 private:
  struct Moments {
    double mean = 0;
    double variance = 0;
  };

  Moments counted_;  // of the violations that were seen
  Moments charged_;  // of those, and of the steps for which the counts have no answer
  double return_ = 0;
  double greatest_weight_;
  std::optional<std::pair<uint32_t, uint32_t>> weakest_;
};

}  // namespace shieldsmith
