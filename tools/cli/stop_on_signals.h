#pragma once

#include <functional>

namespace shieldsmith::cli {

// Returns the exit status of `work`. If a signal stops it, calls `on_stop` and returns 1. If `work`
// ignores its stop flag for half a second, as a user's endless loop would, another thread calls
// `on_stop` and ends the process.
int RunUntilSignal(const std::function<int()>& work, const std::function<void()>& on_stop);

}  // namespace shieldsmith::cli
