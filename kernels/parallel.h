#pragma once

#include <cstddef>
#include <functional>

namespace shieldsmith::kernels {

// Calls `work(i)` for each i below `count`, on whichever threads are idle.
void ForEachInParallel(size_t count, const std::function<void(size_t)>& work);

}  // namespace shieldsmith::kernels
