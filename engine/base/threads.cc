#include "engine/base/threads.h"

#include <tbb/global_control.h>
#include <tbb/info.h>
#include <tbb/task_arena.h>

#include <algorithm>
#include <string>

#include "engine/base/error.h"
#include "engine/base/machine.h"
#include "kernels/stop.h"

namespace shieldsmith {
namespace {

// TBB ends the process if it cannot start a thread. Each thread reserves a 4 MiB stack and a 64 MiB
// glibc heap, and threads may take half of the free address space.
size_t ThreadsThatFit() {
  constexpr uint64_t kAddressBytesPerThread = uint64_t{72} << 20;
  return 1 + FreeAddressBytes() / 2 / kAddressBytesPerThread;
}

}  // namespace

size_t ThreadCount(size_t requested) {
  if (requested > kMaxThreads) {
    throw InputError("the number of threads must be at most " + std::to_string(kMaxThreads));
  }
  static const uint64_t kQuota = ReadCgroupLimits().processors;
  const size_t processors = std::min<uint64_t>(tbb::info::default_concurrency(), kQuota);
  return std::min(requested == 0 ? processors : requested, ThreadsThatFit());
}

void WithThreads(size_t threads, const std::function<void()>& work) {
  const size_t count = ThreadCount(threads);
  // TBB's global limit must be raised, or it starts no more threads than there are processors.
  const tbb::global_control limit(tbb::global_control::max_allowed_parallelism,
                                  std::max(count, ThreadCount(0)));
  tbb::task_arena(static_cast<int>(count)).execute([&, &stop = kernels::CurrentStopFlag()] {
    const kernels::StopScope scope(stop);
    work();
  });
}

}  // namespace shieldsmith
