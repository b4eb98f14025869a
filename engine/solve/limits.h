#pragma once

#include <cstdint>
#include <string_view>

namespace shieldsmith {

// Limits on the size of a completed model, and of its product with a monitor.
inline constexpr uint64_t kMaxShieldChoices = 200'000'000;
inline constexpr uint64_t kMaxShieldEdges = 1'000'000'000;

// The size of a model, counted before it is built so that one too large is refused quickly.
struct ShieldSize {
  uint64_t states = 0;
  uint64_t choices = 0;
  uint64_t edges = 0;

  // An estimate of the memory that solving and writing the shield take.
  uint64_t Bytes() const { return 200 * states + 64 * choices + 24 * edges; }

  bool Fits(uint64_t memory_bytes) const {
    return choices <= kMaxShieldChoices && edges <= kMaxShieldEdges && Bytes() <= memory_bytes;
  }

  // Throws an InputError that says `what` is too large.
  void Check(std::string_view what, uint64_t memory_bytes = UINT64_MAX) const;
};

}  // namespace shieldsmith
