#pragma once

#include <cstdint>

namespace shieldsmith {

// Of a completed model, and of its product with a monitor.
inline constexpr uint64_t kMaxShieldChoices = 200'000'000;
inline constexpr uint64_t kMaxShieldEdges = 1'000'000'000;

}  // namespace shieldsmith
