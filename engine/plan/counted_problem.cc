#include "engine/plan/counted_problem.h"

#include <algorithm>

namespace shieldsmith {

void ReturnScale::Include(double value) {
  best = std::max(best, value);
  worst = std::min(worst, value);
}

void ReturnScale::IncludeRewards(const Experience& seen) {
  ForEachTried(seen, [&](uint32_t /*state*/, uint32_t /*action*/, const Tally& tally) {
    Include(tally.reward_sum / static_cast<double>(tally.tries));
  });
}

CountedProblem::CountedProblem(const Experience& seen)
    : posed_of_state(seen.StateCount(), kUnknown), state_of_posed(kFirstKnown) {
  size_t choices = 0;
  size_t edges = 0;
  ForEachTried(seen, [&](uint32_t state, uint32_t action, const Tally& /*tally*/) {
    ++choices;
    edges += seen.SuccessorsOf(state, action).size();
    if (posed_of_state[state] != kUnknown) return;
    posed_of_state[state] = static_cast<uint32_t>(state_of_posed.size());
    state_of_posed.push_back(state);
  });
  const size_t states = state_of_posed.size();
  problem.Reserve(states, choices + states, edges + states);
  for (uint32_t state = 0; state < seen.StateCount(); ++state) {
    if (seen.StartsIn(state) == 0) continue;
    starts.emplace_back(posed_of_state[state], static_cast<double>(seen.StartsIn(state)) /
                                                   static_cast<double>(seen.Episodes()));
  }
}

void CountedProblem::EndChoice(uint32_t action, kernels::Prospect gain) {
  problem.EndChoice(gain);
  action_of_choice.push_back(static_cast<uint8_t>(action));
}

}  // namespace shieldsmith
