// Finds the price of a violation at which the best plan just keeps a risk.
#pragma once

#include <array>
#include <cstdint>
#include <memory>
#include <optional>
#include <vector>

#include "engine/plan/counted_problem.h"
#include "kernels/backend.h"

namespace shieldsmith {

// The best plan at one price.
struct PricedPlan {
  kernels::Prospect ProspectIn(uint32_t state) const { return plans->prospects[state][lane]; }

  std::shared_ptr<const kernels::Plans> plans;
  size_t lane = 0;
  size_t rung = 0;  // of the ladder of prices
  kernels::Prospect prospect;
};

// Each episode follows one of two plans at neighbouring prices.
struct PlanMix {
  kernels::Prospect Expected() const;

  PricedPlan safe;
  std::optional<PricedPlan> bold{};
  double bold_share = 0;
};

// What a plan aims at: so far below `risk` that a test on as many episodes would show it kept.
double AimOf(double risk, uint64_t episodes);

// It starts where it ended the last time, so most searches take one induction. If no plan keeps the
// aim, it aims just above the least risk.
class PriceSearch {
 public:
  using Rungs = std::array<size_t, kernels::kTastes>;

  struct Precision {
    double price_step;  // the ratio of two neighbouring prices
    double tolerance;   // of the induction, as a share of the return's spread and of the risk
  };

  PriceSearch(const kernels::Backend& backend, double risk, Precision precision);

  PlanMix Search(const CountedProblem& posed, const Experience& seen, const ReturnScale& scale);

  // Choices and edges, times the steps over which they were summed.
  uint64_t Work() const { return work_; }

 private:
  void AddPlans(const Rungs& rungs, const CountedProblem& posed, const Experience& seen,
                const ReturnScale& scale, std::vector<PricedPlan>& plans);

  const kernels::Backend& backend_;
  double tolerance_;
  std::vector<double> prices_;  // in spreads of the return
  size_t last_rung_ = 0;
  uint64_t work_ = 0;
};

}  // namespace shieldsmith
