#include "kernels/cpu_time.h"

#include <algorithm>
#include <cmath>
#include <ctime>

namespace shieldsmith::kernels {
namespace {

thread_local double credit = 0;

double SecondsOn(clockid_t clock) {
  timespec now{};
  clock_gettime(clock, &now);
  return static_cast<double>(now.tv_sec) + 1e-9 * static_cast<double>(now.tv_nsec);
}

}  // namespace

// The thread's clock needs a system call, which would cost an eager schedule 5% of its time. So for
// a moment after each reading the wall clock stands in, and the next reading corrects the sum.
double CpuSeconds() {
  constexpr double kMoment = 1e-4;
  thread_local double wall_at_reading = -HUGE_VAL;
  thread_local double reading = 0;
  thread_local double latest = 0;
  const double wall = SecondsOn(CLOCK_MONOTONIC);
  if (wall - wall_at_reading > kMoment) {
    wall_at_reading = wall;
    reading = SecondsOn(CLOCK_THREAD_CPUTIME_ID);
  }
  latest = std::max(latest, reading + (wall - wall_at_reading));
  return credit + latest;
}

void CreditCpuSeconds(double seconds) { credit += seconds; }

}  // namespace shieldsmith::kernels
