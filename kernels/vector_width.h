#pragma once

#include <cstddef>

namespace shieldsmith::kernels {

// Vectors are capped at 256 bits, even with AVX-512. On a 2 GHz Xeon, 512-bit code lowers the clock
// for the scalar code around it: shielded runs lose about 12%, and unshielded ones gain only 4%.
// On an AMD EPYC, a pair of runs gains nothing.
template <typename T>
inline constexpr size_t kWidestVector = 32 / sizeof(T);

}  // namespace shieldsmith::kernels
