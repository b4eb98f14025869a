// Sorts a few traces into the order in which the textbook's depth-first fold would meet them, so
// that LazyFold can then walk each trace alone and still get the same automaton.
#pragma once

#include <algorithm>
#include <bit>
#include <cstdint>
#include <cstring>
#include <span>

#include "engine/mdp/traces.h"

namespace shieldsmith {

// Limit on how far two traces are compared, as they are compared again at every blue edge.
inline constexpr uint32_t kMaxSharedSteps = 128;

// The length of the common prefix of two traces, up to kMaxSharedSteps. A shared end counts as a
// step.
template <typename Letter>
uint32_t SharedSteps(const Letter* ours, const Letter* theirs) {
  for (uint32_t steps = 0; steps < kMaxSharedSteps; ++steps) {
    if (ours[steps] != theirs[steps]) return steps;
    if (ours[steps] == kEndOfTrace) return steps + 1;
  }
  return kMaxSharedSteps;
}

// SharedSteps for byte symbols, eight at a time, which avoids a hard-to-predict loop exit.
inline uint32_t SharedSteps(const uint8_t* ours, const uint8_t* theirs) {
  static_assert(std::endian::native == std::endian::little && kEndOfTrace == 0);
  static_assert(Traces::kPadding >= sizeof(uint64_t));
  constexpr uint64_t kOnes = 0x0101010101010101;
  for (uint32_t steps = 0; steps < kMaxSharedSteps; steps += sizeof(uint64_t)) {
    uint64_t our_word = 0;
    uint64_t their_word = 0;
    std::memcpy(&our_word, ours + steps, sizeof(uint64_t));
    std::memcpy(&their_word, theirs + steps, sizeof(uint64_t));
    const uint64_t differences = our_word ^ their_word;
    // The lowest set bit of `ends` marks the first zero byte, which is the end of the trace.
    const uint64_t ends = (our_word - kOnes) & ~our_word & (kOnes << 7);
    if ((differences | ends) != 0) return steps + std::countr_zero(differences | ends << 1) / 8;
  }
  return kMaxSharedSteps;
}

// Sorts `cursors` depth first, with branches in order of first appearance: each goes behind the
// last earlier cursor that shares the longest prefix with it. Returns false if two share too long a
// prefix to tell. The partly sorted cursors then still fold as the original order would.
template <typename Letter>
[[nodiscard]] bool SortAsFolded(const Letter* symbols, std::span<uint32_t> cursors) {
  for (uint32_t next = 2; next < cursors.size(); ++next) {
    const uint32_t cursor = cursors[next];
    uint64_t steps_and_place = 0;
    for (uint32_t earlier = 0; earlier < next; ++earlier) {
      const uint64_t steps = SharedSteps(symbols + cursor, symbols + cursors[earlier]);
      steps_and_place = std::max(steps_and_place, steps << 32 | (earlier + 1));
    }
    if (steps_and_place >> 32 == kMaxSharedSteps) return false;
    const auto place = static_cast<uint32_t>(steps_and_place);
    for (uint32_t at = next; at > 1; --at) {  // a fixed count keeps the loop predictable
      cursors[at] = cursors[at - static_cast<uint32_t>(at > place)];
    }
    cursors[place] = cursor;
  }
  return true;
}

}  // namespace shieldsmith
