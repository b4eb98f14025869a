// The best that any agent can do in a world within a number of steps. The agent may know the hidden
// bits, remember its past and toss coins. Each value is exact, or NaN if it takes too much work.
#pragma once

#include <cstdint>
#include <optional>
#include <vector>

#include "engine/spec/monitor.h"
#include "engine/world/world.h"

namespace shieldsmith {

// Outcomes x steps x monitor states x sets of bonuses. One pass takes about a second.
inline constexpr double kMaxYardstickWork = 3e8;

class Yardsticks {
 public:
  // `judge` reads the world's labels. Both must outlive this.
  Yardsticks(const World& world, const Monitor& judge, uint32_t steps);

  double LeastRisk() const { return least_risk_; }
  double BestReturn() const;

  // Among the policies whose chance of a violation is at most `risk`. NaN if there is none.
  double BestReturnAt(double risk);

 private:
  struct Prospect {
    double reward = 0;
    double risk = 0;

    void Add(double chance, Prospect other) {
      reward += chance * other.reward;
      risk += chance * other.risk;
    }
    bool operator==(const Prospect&) const = default;
  };

  // How much a policy gains by its return and loses by its risk.
  struct Taste {
    double for_reward;
    double against_risk;

    double Of(Prospect prospect) const {
      return for_reward * prospect.reward - against_risk * prospect.risk;
    }
  };

  // The world once for each layer, which is a set of collected bonuses and a state of the monitor.
  // A situation is a state in a layer.
  struct Unfolding {
    uint32_t memories = 0;
    uint32_t end = 0;               // the situation after an episode
    std::vector<Prospect> gains;    // by layer and choice, and last for the start
    std::vector<uint32_t> targets;  // by layer and edge
    std::vector<uint32_t> starts;
  };

  bool IsWithinReach(uint32_t bonus_count) const;
  bool ViolationsCanGoOn() const;
  Unfolding Unfold(uint32_t bonus_count) const;
  Prospect BestPolicy(Taste taste, uint32_t bonus_count) const;

  const World& world_;
  const Monitor& judge_;
  uint32_t steps_;
  double least_risk_;
  std::vector<Prospect> frontier_;  // the optimal policies found so far, by ascending risk
};

}  // namespace shieldsmith
