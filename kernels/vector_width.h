#pragma once

#include <cstddef>

namespace shieldsmith::kernels {

// Kernels use AVX-512's masks, but not its full width. That would lower the processor's clock for
// the scalar code that runs between them, which costs a sweep more than it gains.
template <typename T>
inline constexpr size_t kWidestVector = 32 / sizeof(T);

}  // namespace shieldsmith::kernels
