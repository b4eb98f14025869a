#include "engine/base/threads.h"

#include <tbb/global_control.h>
#include <tbb/info.h>
#include <tbb/parallel_for.h>
#include <tbb/task_arena.h>

#include <algorithm>
#include <string>

#include "engine/base/error.h"

namespace shieldsmith {

size_t ThreadCount(size_t requested) {
  if (requested > kMaxThreads) {
    throw InputError("the number of threads must be at most " + std::to_string(kMaxThreads));
  }
  return requested == 0 ? tbb::info::default_concurrency() : requested;
}

void WithThreads(size_t threads, const std::function<void()>& work) {
  // Without this, TBB would not start more threads than there are processors.
  const tbb::global_control limit(tbb::global_control::max_allowed_parallelism,
                                  std::max(ThreadCount(threads), ThreadCount(0)));
  tbb::task_arena(static_cast<int>(ThreadCount(threads))).execute(work);
}

void ForEachInParallel(size_t count, const std::function<void(size_t)>& work) {
  // While it waits, this thread must not pick up some long outer task. And a failure elsewhere must
  // not cancel the loop, as the caller relies on all of it being done.
  tbb::this_task_arena::isolate([&] {
    tbb::task_group_context context(tbb::task_group_context::isolated);
    tbb::parallel_for(size_t{0}, count, work, context);
  });
}

}  // namespace shieldsmith
