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

// Sets the calling thread's stop flag for a scope. ForEachInParallel passes it to its workers.
class StopScope {
 public:
  explicit StopScope(const StopFlag& flag);
  StopScope(const StopScope&) = delete;
  StopScope& operator=(const StopScope&) = delete;
  ~StopScope();

 private:
  const StopFlag* outer_;
};

// This thread's stop flag. Outside any StopScope, that is a flag which is never set.
const StopFlag& CurrentStopFlag();

inline void ThrowIfStopped(const StopFlag& flag = CurrentStopFlag()) {
  if (flag.load(std::memory_order_relaxed)) throw Stopped();
}

}  // namespace shieldsmith::kernels
