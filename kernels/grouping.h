// The inner step of IOAlergia's fold. A cursor is a position in the string of all traces. Grouping
// advances each cursor by one symbol, and sorts the cursors in place by the symbol that they read.
// The sort is stable, and the groups come in the order in which their symbols first appear.
#pragma once

#include <cstddef>
#include <cstdint>
#include <span>
#include <vector>

#include "kernels/vector_width.h"

namespace shieldsmith::kernels {

struct SymbolGroup {
  uint32_t symbol;
  uint32_t size;
  bool operator==(const SymbolGroup&) const = default;
};

// Groups cursors by their next symbol. The returned groups are valid until the next call.
class Grouper {
 public:
  // GroupSimd reads this many elements past the cursors, so callers must leave room.
  static constexpr size_t kPadding = kWidestVector<uint32_t>;

  explicit Grouper(uint32_t alphabet_size) : places_(alphabet_size) {}

  // Groups by a counting sort, for an alphabet of any size.
  template <typename Letter>
  std::span<const SymbolGroup> GroupScalar(const Letter* symbols, std::span<uint32_t> cursors) {
    Reserve(cursors.size());
    for (size_t i = 0; i < cursors.size(); ++i) {
      moved_[i] = cursors[i] + 1;
      read_[i] = symbols[cursors[i]];
      if (places_[read_[i]]++ == 0) groups_.push_back({read_[i], 0});
    }
    uint32_t start = 0;
    for (SymbolGroup& group : groups_) {
      group.size = places_[group.symbol];
      places_[group.symbol] = start;
      start += group.size;
    }
    for (size_t i = 0; i < cursors.size(); ++i) cursors[places_[read_[i]]++] = moved_[i];
    for (const SymbolGroup& group : groups_) places_[group.symbol] = 0;
    return groups_;
  }

  // Splits off one group per pass. Few passes are needed, as one symbol tends to dominate.
  std::span<const SymbolGroup> GroupSimd(const uint8_t* symbols, std::span<uint32_t> cursors);

  // The faster of the two for this type of letter.
  template <typename Letter>
  std::span<const SymbolGroup> Group(const Letter* symbols, std::span<uint32_t> cursors) {
    if constexpr (sizeof(Letter) == 1) {
      return GroupSimd(symbols, cursors);
    } else {
      return GroupScalar(symbols, cursors);
    }
  }

 private:
  void Reserve(size_t count) {
    groups_.clear();
    if (moved_.size() >= count + kPadding) return;
    moved_.resize(count + kPadding);
    read_.resize(count + kPadding);
  }

  std::vector<uint32_t> moved_;
  std::vector<uint32_t> read_;
  std::vector<uint32_t> places_;  // per symbol: a count, then the next output index
  std::vector<SymbolGroup> groups_;
};

}  // namespace shieldsmith::kernels
