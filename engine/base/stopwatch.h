#pragma once

#include <chrono>

#include "kernels/cpu_time.h"

namespace shieldsmith {

class Stopwatch {
 public:
  double Seconds() const { return std::chrono::duration<double>(Clock::now() - start_).count(); }

  // Returns the time so far, and starts again.
  double Lap() {
    const Clock::time_point before = start_;
    start_ = Clock::now();
    return std::chrono::duration<double>(start_ - before).count();
  }

 private:
  using Clock = std::chrono::steady_clock;
  Clock::time_point start_ = Clock::now();
};

// Measures processor time, so waiting does not count. It must stay on the thread that made it.
class CpuStopwatch {
 public:
  double Seconds() const { return kernels::CpuSeconds() - start_; }

 private:
  double start_ = kernels::CpuSeconds();
};

}  // namespace shieldsmith
