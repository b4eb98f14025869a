// Cooperative cancellation. A loop that can run for long calls ThrowIfStopped between its passes:
//
//   const StopScope scope(flag);  // another thread may set the flag at any time
//   try { LearnMdp(traces, options); } catch (const Stopped&) { ... }
#pragma once

#include <atomic>
#include <exception>

namespace shieldsmith::kernels {

using StopFlag = std::atomic<bool>;

class Stopped : public std::exception {
 public:
  const char* what() const noexcept override { return "stopped"; }
};

// Makes `flag` this thread's stop flag while it lasts. ForEachInParallel hands the flag on.
class StopScope {
 public:
  explicit StopScope(const StopFlag& flag);
  StopScope(const StopScope&) = delete;
  StopScope& operator=(const StopScope&) = delete;
  ~StopScope();

 private:
  const StopFlag* outer_;
};

// Outside any scope it is a flag that is never set.
const StopFlag& CurrentStopFlag();

inline void ThrowIfStopped(const StopFlag& flag = CurrentStopFlag()) {
  if (flag.load(std::memory_order_relaxed)) throw Stopped();
}

}  // namespace shieldsmith::kernels
