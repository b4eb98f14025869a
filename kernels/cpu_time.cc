#include "kernels/cpu_time.h"

#include <ctime>

namespace shieldsmith::kernels {
namespace {

thread_local double credit = 0;

}  // namespace

double CpuSeconds() {
  timespec now{};
  clock_gettime(CLOCK_THREAD_CPUTIME_ID, &now);
  return credit + static_cast<double>(now.tv_sec) + 1e-9 * static_cast<double>(now.tv_nsec);
}

void CreditCpuSeconds(double seconds) { credit += seconds; }

}  // namespace shieldsmith::kernels
