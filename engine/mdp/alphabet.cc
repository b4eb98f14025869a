#include "engine/mdp/alphabet.h"

#include <algorithm>
#include <cassert>
#include <numeric>
#include <tuple>

namespace shieldsmith {

Symbol Alphabet::Find(uint32_t action, uint32_t observation) const {
  return symbols_.Find(uint64_t{action} << 32 | observation, [&](Symbol symbol) {
    return pairs_[symbol] == std::pair(action, observation);
  });
}

Symbol Alphabet::Intern(uint32_t action, uint32_t observation) {
  if (const Symbol known = Find(action, observation); known != IdTable::kNone) return known;
  symbols_.Insert(uint64_t{action} << 32 | observation, Size());
  pairs_.emplace_back(action, observation);
  return Size() - 1;
}

void Alphabet::CatchUpWith(const Alphabet& later) {
  assert(Size() <= later.Size());
  while (actions.Size() < later.actions.Size()) actions.Intern(later.actions[actions.Size()]);
  while (observations.Size() < later.observations.Size()) {
    observations.Intern(later.observations[observations.Size()]);
  }
  while (Size() < later.Size()) Intern(later.ActionOf(Size()), later.ObservationOf(Size()));
}

std::vector<uint32_t> Alphabet::Ranks() const {
  std::vector<Symbol> sorted(Size());
  std::iota(sorted.begin(), sorted.end(), 0);
  const auto strings = [&](Symbol symbol) {
    return std::tie(actions[ActionOf(symbol)], observations[ObservationOf(symbol)]);
  };
  std::sort(sorted.begin() + 1, sorted.end(),
            [&](Symbol a, Symbol b) { return strings(a) < strings(b); });
  std::vector<uint32_t> ranks(Size());
  for (uint32_t rank = 0; rank < Size(); ++rank) ranks[sorted[rank]] = rank;
  return ranks;
}

}  // namespace shieldsmith
