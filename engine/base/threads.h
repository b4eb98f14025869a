#pragma once

#include <cstddef>
#include <functional>

#include "kernels/parallel.h"

namespace shieldsmith {

inline constexpr size_t kMaxThreads = 1024;

// How many threads to use: `requested`, or for 0 the processors that this process may use. The
// count is lowered if ulimit leaves too little address space.
size_t ThreadCount(size_t requested);

// Runs `work` so that its parallel parts use ThreadCount(threads) threads.
void WithThreads(size_t threads, const std::function<void()>& work);

using kernels::ForEachInParallel;

}  // namespace shieldsmith
