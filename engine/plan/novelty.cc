#include "engine/plan/novelty.h"

#include <algorithm>
#include <bit>

#include "engine/plan/counted_problem.h"

namespace shieldsmith {
namespace {

void AddKinds(std::span<const Successor> successors, Novelty::Kinds& kinds) {
  kinds.all += static_cast<double>(successors.size());
  kinds.violating +=
      static_cast<double>(std::ranges::count(successors, true, &Successor::violates));
}

}  // namespace

// Such a process shows about Tries() x ln 2 further outcomes whenever the tries double. A draw from
// the same state is often no new outcome, so it takes about twice as many.
Novelty::Novelty(const Experience& seen) : seen_(seen) {
  constexpr double kTriesPerFurtherOutcome = 3;
  Kinds kinds{.all = 2, .violating = 1};
  double pairs = 1;
  double doublings = 1;
  ForEachTried(seen, [&](uint32_t state, uint32_t action, const Tally& tally) {
    AddKinds(seen.SuccessorsOf(state, action), kinds);
    ++pairs;
    doublings += std::bit_width(static_cast<uint64_t>(tally.tries)) - 1;
  });
  tries_ = kTriesPerFurtherOutcome * (kinds.all - pairs) / doublings;
  risk_ = kinds.Risk();
}

Novelty::Kinds Novelty::KindsIn(uint32_t state) const {
  constexpr double kKindsFromElsewhere = 3;
  Kinds kinds{kKindsFromElsewhere, kKindsFromElsewhere * risk_};
  for (uint32_t action = 0; action < seen_.ActionCount(); ++action) {
    AddKinds(seen_.SuccessorsOf(state, action), kinds);
  }
  return kinds;
}

}  // namespace shieldsmith
