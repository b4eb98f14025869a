#pragma once

#include <cstddef>
#include <functional>

#include "kernels/parallel.h"

namespace shieldsmith {

inline constexpr size_t kMaxThreads = 1024;

// `requested`, or for 0 the number of processors that this process may use. Fewer if ulimit
// leaves no room for so many threads.
size_t ThreadCount(size_t requested);

// Runs `work` so that its parallel parts use ThreadCount(threads) threads.
void WithThreads(size_t threads, const std::function<void()>& work);

using kernels::ForEachInParallel;

}  // namespace shieldsmith
