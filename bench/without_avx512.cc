// Preloaded, this makes a program take the vector kernels of a processor that has only AVX2.
#include <hwy/targets.h>

namespace {

// Better targets have lower bits.
[[gnu::constructor]] void DisableAvx512() { hwy::DisableTargets(HWY_AVX2 - 1); }

}  // namespace
