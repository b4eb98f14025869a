#include "kernels/parallel.h"

#include <tbb/parallel_for.h>
#include <tbb/task_arena.h>

#include <atomic>
#include <thread>

#include "kernels/cpu_time.h"
#include "kernels/stop.h"

namespace shieldsmith::kernels {

void ForEachInParallel(size_t count, const std::function<void(size_t)>& work) {
  if (count == 1) return work(0);
  std::atomic<double> helpers_seconds = 0;
  const auto stoppable = [&, &stop = CurrentStopFlag(),
                          caller = std::this_thread::get_id()](size_t i) {
    if (std::this_thread::get_id() == caller) return work(i);
    const StopScope scope(stop);
    const double before = CpuSeconds();
    work(i);
    helpers_seconds += CpuSeconds() - before;
  };
  // Isolation keeps the waiting thread from stealing a long outer task. The separate context keeps
  // an exception elsewhere from cancelling this loop, whose caller needs every index done.
  tbb::this_task_arena::isolate([&] {
    tbb::task_group_context context(tbb::task_group_context::isolated);
    tbb::parallel_for(size_t{0}, count, stoppable, context);
  });
  CreditCpuSeconds(helpers_seconds);
}

}  // namespace shieldsmith::kernels
