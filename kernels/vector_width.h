#pragma once

#include <cstddef>

namespace shieldsmith::kernels {

// Kernels use AVX-512's masks, but not its full width. On a 2 GHz Xeon that lowers the clock for
// the scalar code between them, which costs an arm with a shield about an eighth, and gains one
// without a twenty-fifth. Newer processors have not been measured.
template <typename T>
inline constexpr size_t kWidestVector = 32 / sizeof(T);

}  // namespace shieldsmith::kernels
