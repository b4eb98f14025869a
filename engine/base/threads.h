#pragma once

#include <cstddef>
#include <functional>

namespace shieldsmith {

inline constexpr size_t kMaxThreads = 1024;

// `requested`, or for 0 the number of processors that this process may use. Fewer if ulimit
// leaves no room for so many threads.
size_t ThreadCount(size_t requested);

// Runs `work` so that its parallel parts use ThreadCount(threads) threads.
void WithThreads(size_t threads, const std::function<void()>& work);

// Calls `work(i)` for each i below `count`, on whichever threads are idle.
void ForEachInParallel(size_t count, const std::function<void(size_t)>& work);

}  // namespace shieldsmith
