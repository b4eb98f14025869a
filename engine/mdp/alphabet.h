#pragma once

#include <cstdint>
#include <string_view>
#include <utility>
#include <vector>

#include "engine/base/names.h"

namespace shieldsmith {

// A symbol numbers one step of a trace: the pair of an action and the observation that followed.
using Symbol = uint32_t;
inline constexpr Symbol kEndOfTrace = 0;

class Alphabet {
 public:
  Names actions;
  Names observations;

  Symbol Intern(uint32_t action, uint32_t observation);
  Symbol Intern(std::string_view action, std::string_view observation) {
    return Intern(actions.Intern(action), observations.Intern(observation));
  }

  // The symbol of this pair, or IdTable::kNone if it was never interned.
  Symbol Find(uint32_t action, uint32_t observation) const;

  // Adds the names and symbols that `later`, a grown copy of this alphabet, has gained.
  void CatchUpWith(const Alphabet& later);

  // The number of symbols, including kEndOfTrace.
  uint32_t Size() const { return static_cast<uint32_t>(pairs_.size()); }
  uint32_t ActionOf(Symbol symbol) const { return pairs_[symbol].first; }
  uint32_t ObservationOf(Symbol symbol) const { return pairs_[symbol].second; }

  // Each symbol's rank when symbols are sorted by the names of their action and observation.
  std::vector<uint32_t> Ranks() const;

 private:
  std::vector<std::pair<uint32_t, uint32_t>> pairs_{{0, 0}};
  IdTable symbols_;
};

}  // namespace shieldsmith
