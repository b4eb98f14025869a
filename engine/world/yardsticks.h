// The best that any agent can do in a world within a number of steps. The agent may know the hidden
// bits, remember its past and toss coins. Each value is exact, or NaN if it takes too much work.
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

// Outcomes x monitor states x sets of bonuses, which take about 50 bytes each.
inline constexpr double kMaxYardstickOutcomes = 4e7;

// Those x steps. Near the first, the yardsticks take minutes. Bonuses can make a small world
// that large, whose runs take no time, so with them the limit is the second.
inline constexpr double kMaxYardstickWork = 1e10;
inline constexpr double kMaxYardstickWorkWithBonuses = 3e8;

// What the yardsticks may spend, within those fixed limits.
struct YardstickBudget {
  uint64_t bytes = DefaultMemoryBudget();
  double work = std::numeric_limits<double>::infinity();  // outcomes x steps, in all inductions
};

class Yardsticks {
 public:
  // `judge` reads the world's labels. Both must outlive this.
  Yardsticks(const World& world, const Monitor& judge, uint32_t steps, YardstickBudget budget = {});

  double LeastRisk() const { return least_risk_; }
  double BestReturn() const;

  // Among the policies whose chance of a violation is at most `risk`. NaN if there is none.
  double BestReturnAt(double risk);

  // Whether a value so far is NaN only because the budget, or the machine's memory, ran out.
  bool IsCutShort() const { return is_cut_short_; }
  double WorkLeft() const { return budget_.work; }

  // The memory that all the values take.
  uint64_t BytesNeeded() const;

 private:
  using Prospect = kernels::Prospect;

  // Runs `work`, which gives up by throwing if the budget or the memory runs out.
  void WithinBudget(const std::function<void()>& work);
  double SearchFrontier(double risk);

  // The world once for each layer, which is a set of collected bonuses and a state of the monitor.
  // One more state comes before the episode, so the problem has one more step.
  kernels::RewardProblem Unfold(uint32_t bonus_count) const;
  kernels::Prospects BestPolicies(const kernels::RewardProblem& problem,
                                  const kernels::Tastes& tastes);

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
  std::vector<Prospect> frontier_;  // the optimal policies found so far, by ascending risk
};

}  // namespace shieldsmith
