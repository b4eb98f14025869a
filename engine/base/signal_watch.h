#pragma once

#include <functional>
#include <thread>
#include <vector>

namespace shieldsmith {

// The signals by which a user, a scheduler or a lost terminal ends a process.
std::vector<int> EndingSignals();

bool HasDefaultAction(int signal);
bool IsIgnored(int signal);

// Ends the process as the signal's default action does.
[[noreturn]] void DieOfSignal(int signal);

// Handles signals while it lasts, whatever the other threads are doing. A second SIGINT or SIGTERM
// ends the process at once. A forked child treats all signals as the process did before.
// Only one can exist at a time.
class SignalWatch {
 public:
  // The first of the `taken` signals has `on_signal` called, on a thread of its own. Those that are
  // `passed_on` go to their present handlers, and only count as a first or a second signal.
  SignalWatch(const std::vector<int>& taken, std::function<void(int)> on_signal,
              const std::vector<int>& passed_on = {});
  SignalWatch(const SignalWatch&) = delete;
  SignalWatch& operator=(const SignalWatch&) = delete;
  ~SignalWatch();  // waits for `on_signal` to return

  static bool Exists();

  // Tells that the signals passed on so far have been dealt with, so the next counts as the first.
  static void Acknowledge();

 private:
  std::thread thread_;
};

}  // namespace shieldsmith
