#include "engine/automata/alphabet.h"

#include <algorithm>
#include <numeric>
#include <tuple>

namespace shieldsmith {

Symbol Alphabet::Intern(uint32_t action, uint32_t observation) {
  const std::pair pair(action, observation);
  const uint64_t hash = uint64_t{action} << 32 | observation;
  const Symbol known = symbols_.Find(hash, [&](Symbol symbol) { return pairs_[symbol] == pair; });
  if (known != IdTable::kNone) return known;
  symbols_.Insert(hash, Size());
  pairs_.push_back(pair);
  return Size() - 1;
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
