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

// Handles signals on a thread of its own for as long as it lives. A second SIGINT or SIGTERM ends
// the process at once. A forked child gets the old handlers back. Only one watch may exist.
class SignalWatch {
 public:
  // Calls `on_signal` for the first of the `taken` signals to arrive. Signals in `passed_on` go to
  // their present handlers, and only count towards the rule that a second signal ends the process.
  SignalWatch(const std::vector<int>& taken, std::function<void(int)> on_signal,
              const std::vector<int>& passed_on = {});
  SignalWatch(const SignalWatch&) = delete;
  SignalWatch& operator=(const SignalWatch&) = delete;
  ~SignalWatch();  // waits for `on_signal` to return

  static bool Exists();

  // Marks the signals passed on so far as handled, so that the next one counts as a first signal.
  static void Acknowledge();

 private:
  std::thread thread_;
};

}  // namespace shieldsmith
