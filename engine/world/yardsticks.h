// The exact optima of a world: least risk, best return, and best return within a risk. The optimal
// agent may see hidden state, remember and randomise. A world that is too large gives NaN.
#pragma once

#include <cstdint>
#include <functional>
#include <limits>
#include <optional>
#include <vector>

#include "engine/base/machine.h"
#include "engine/spec/monitor.h"
#include "engine/world/world.h"
#include "kernels/induction.h"

namespace shieldsmith {

// Limit on outcomes x monitor states x sets of bonuses. Each takes about 50 bytes.
inline constexpr double kMaxYardstickOutcomes = 4e7;

// Limits on those unfolded outcomes x steps. Backward induction takes minutes near the first.
// Bonuses can blow up a small world whose runs take no time, so such a world gets the lower limit.
inline constexpr double kMaxYardstickWork = 1e10;
inline constexpr double kMaxYardstickWorkWithBonuses = 3e8;

// The memory and work that a caller grants to Yardsticks. The kMaxYardstick limits hold too.
struct YardstickBudget {
  uint64_t bytes = DefaultMemoryBudget();
  double work = std::numeric_limits<double>::infinity();  // outcomes x steps, in all inductions
};

class Yardsticks {
 public:
  // `judge` is a monitor over the world's labels. The world and the monitor must outlive this.
  Yardsticks(const World& world, const Monitor& judge, uint32_t steps, YardstickBudget budget = {});

  double LeastRisk() const { return least_risk_; }
  double BestReturn() const;

  // The best return of a policy whose chance of a violation is at most `risk`, or NaN if none is.
  double BestReturnAt(double risk);

  // Whether some result was NaN only because the YardstickBudget or the machine's memory ran out.
  bool IsCutShort() const { return is_cut_short_; }
  double WorkLeft() const { return budget_.work; }

  // The memory needed to compute all the yardsticks.
  uint64_t BytesNeeded() const;

 private:
  using ReturnAndRisk = kernels::ReturnAndRisk;

  // Runs `work`, which gives up by throwing if the budget or the memory runs out.
  void WithinBudget(const std::function<void()>& work);
  double SearchFrontier(double risk);

  // The product of the world with the monitor and the sets of collected bonuses. One extra state
  // draws the start, so the problem takes one step more than an episode.
  kernels::RewardProblem Unfold(uint32_t bonus_count) const;
  kernels::LaneValues BestPolicies(const kernels::RewardProblem& problem,
                                   const kernels::Objectives& objectives);

  uint32_t MemoriesInUse() const;
  uint64_t BytesOfInduction(uint32_t bonus_count) const;
  bool IsWithinReach(uint32_t bonus_count) const;
  bool ViolationsCanGoOn() const;

  const World& world_;
  const Monitor& judge_;
  uint32_t steps_;
  YardstickBudget budget_;
  bool is_cut_short_ = false;
  double least_risk_;
  std::vector<ReturnAndRisk>
      frontier_;  // the Pareto-optimal policies found so far, by ascending risk
};

}  // namespace shieldsmith
