// A set of actions is a 64-bit word in which bit i stands for action i.
#pragma once

#include <cstdint>

#include "kernels/portable.h"

namespace shieldsmith::kernels {

using ActionSet = uint64_t;

inline constexpr uint32_t kMaxActions = 64;
inline constexpr ActionSet kEveryAction = ~ActionSet{0};

SHIELDSMITH_PORTABLE constexpr ActionSet Only(uint32_t action) { return ActionSet{1} << action; }

SHIELDSMITH_PORTABLE constexpr ActionSet FirstActions(uint32_t count) {
  return count >= kMaxActions ? kEveryAction : Only(count) - 1;
}

SHIELDSMITH_PORTABLE constexpr bool Has(ActionSet actions, uint32_t action) {
  return (actions >> action & 1) != 0;
}

SHIELDSMITH_PORTABLE constexpr uint32_t CountActions(ActionSet actions) {
  uint32_t count = 0;
  for (; actions != 0; actions &= actions - 1) ++count;
  return count;
}

// The lowest action in `actions`, which must not be empty.
SHIELDSMITH_PORTABLE inline uint32_t FirstAction(ActionSet actions) {
#ifdef __CUDA_ARCH__
  return __ffsll(actions) - 1;
#else
  return __builtin_ctzll(actions);
#endif
}

// Picks uniformly from `actions` if `fraction` is a random number below 65,536.
SHIELDSMITH_PORTABLE inline uint32_t PickAction(ActionSet actions, uint32_t fraction) {
  if (fraction != 0) {
    for (uint32_t n = fraction * CountActions(actions) >> 16; n > 0; --n) actions &= actions - 1;
  }
  return FirstAction(actions);
}

}  // namespace shieldsmith::kernels
