#include "kernels/parallel.h"

#include <tbb/parallel_for.h>
#include <tbb/task_arena.h>

#include "kernels/stop.h"

namespace shieldsmith::kernels {

void ForEachInParallel(size_t count, const std::function<void(size_t)>& work) {
  const auto stoppable = [&work, &stop = CurrentStopFlag()](size_t i) {
    const StopScope scope(stop);
    work(i);
  };
  // Isolation keeps the waiting thread from stealing a long outer task. The separate context keeps
  // an exception elsewhere from cancelling this loop, whose caller needs every index done.
  tbb::this_task_arena::isolate([&] {
    tbb::task_group_context context(tbb::task_group_context::isolated);
    tbb::parallel_for(size_t{0}, count, stoppable, context);
  });
}

}  // namespace shieldsmith::kernels
