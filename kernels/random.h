// xoshiro128++ seeded by SplitMix64 (Blackman and Vigna, "Scrambled linear pseudorandom number
// generators", 2021). It needs only 32-bit adds, shifts and xors, so it fits vector lanes.
#pragma once

#include <array>
#include <cstdint>

#include "kernels/portable.h"

namespace shieldsmith::kernels {

constexpr uint64_t SplitMix64(uint64_t& state) {
  uint64_t mixed = (state += 0x9e3779b97f4a7c15U);
  mixed = (mixed ^ (mixed >> 30)) * 0xbf58476d1ce4e5b9U;
  mixed = (mixed ^ (mixed >> 27)) * 0x94d049bb133111ebU;
  return mixed ^ (mixed >> 31);
}

struct Random {
  std::array<uint32_t, 4> words{};

  // Seed and purpose are each hashed, so neighbouring values give unrelated streams.
  static constexpr Random Stream(uint64_t seed, uint64_t purpose) {
    uint64_t state = SplitMix64(seed) ^ purpose;
    state = SplitMix64(state);
    const uint64_t low = SplitMix64(state);
    const uint64_t high = SplitMix64(state);
    return {{static_cast<uint32_t>(low), static_cast<uint32_t>(low >> 32),
             static_cast<uint32_t>(high), static_cast<uint32_t>(high >> 32)}};
  }

  SHIELDSMITH_PORTABLE uint32_t Next() {
    const uint32_t result = RotateLeft(words[0] + words[3], 7) + words[0];
    const uint32_t shifted = words[1] << 9;
    words[2] ^= words[0];
    words[3] ^= words[1];
    words[1] ^= words[2];
    words[0] ^= words[3];
    words[2] ^= shifted;
    words[3] = RotateLeft(words[3], 11);
    return result;
  }

 private:
  SHIELDSMITH_PORTABLE static uint32_t RotateLeft(uint32_t word, int bits) {
    return (word << bits) | (word >> (32 - bits));
  }
};

}  // namespace shieldsmith::kernels
