// A run's counts as a problem for backward induction.
#pragma once

#include <cstdint>
#include <span>
#include <utility>
#include <vector>

#include "engine/method/experience.h"
#include "kernels/induction.h"

namespace shieldsmith {

// Calls `visit(state, action, tally)` for each pair that was tried.
void ForEachTried(const Experience& seen, auto visit) {
  for (uint32_t state = 0; state < seen.StateCount(); ++state) {
    for (uint32_t action = 0; action < seen.ActionCount(); ++action) {
      if (const Tally& tally = seen.TallyOf(state, action); tally.tries > 0) {
        visit(state, action, tally);
      }
    }
  }
}

// The returns that have come in sight. Prices and optimism are in proportion to these, so that the
// unit of the rewards does not matter.
struct ReturnScale {
  void Include(double value);
  void IncludeRewards(const Experience& seen);
  double Spread() const { return best > worst ? best - worst : 1; }

  double best = 0;
  double worst = 0;
};

// Its states are those in which something was tried, so its size follows the experience.
struct CountedProblem {
  static constexpr uint32_t kUnknown = 0;   // stands for all other states
  static constexpr uint32_t kImagined = 1;  // where an untried action leads
  static constexpr uint32_t kFirstKnown = 2;
  static constexpr uint32_t kSomeUntried = UINT8_MAX;  // in place of an action

  // Numbers the states, and leaves their choices to be added.
  explicit CountedProblem(const Experience& seen);

  // As the experience numbers them.
  std::span<const uint32_t> KnownStates() const {
    return std::span(state_of_posed).subspan(kFirstKnown);
  }
  void EndChoice(uint32_t action, kernels::Prospect gain);

  kernels::RewardProblem problem;
  std::vector<uint32_t> posed_of_state;
  std::vector<uint32_t> state_of_posed;
  std::vector<uint8_t> action_of_choice;
  std::vector<std::pair<uint32_t, double>> starts;  // with their chances
};

}  // namespace shieldsmith
