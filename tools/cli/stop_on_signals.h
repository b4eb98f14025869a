#pragma once

#include <functional>

namespace shieldsmith::cli {

// Returns the exit status of `work`, unless a signal stops it. Then `on_stop` is called, and the
// status is 1. If `work` does not heed its stop flag within half a second, as a user's part that
// loops does not, another thread calls `on_stop` and ends the process.
int RunUntilSignal(const std::function<int()>& work, const std::function<void()>& on_stop);

}  // namespace shieldsmith::cli
