// The range in which a policy's true risk very likely lies, from the counts that it was planned on.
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
  // `mdp` is a pessimistic model of `seen`, whose charges allow for the choice of the policy.
  RiskRange(const PolicyTable& policy, const EmpiricalMdp& mdp, const Experience& seen);

  double Estimate() const { return charged_.mean; }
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
  Moments charged_;  // of the model, with all that it charges beyond those
  double greatest_weight_;
  std::optional<std::pair<uint32_t, uint32_t>> weakest_;
};

}  // namespace shieldsmith
