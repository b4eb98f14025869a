#include "tools/cli/stop_on_signals.h"

#include <unistd.h>

#include <chrono>
#include <condition_variable>
#include <csignal>
#include <mutex>
#include <string>
#include <vector>

#include "engine/base/signal_watch.h"
#include "kernels/stop.h"
#include "tools/cli/command_line.h"

namespace shieldsmith::cli {

int RunUntilSignal(const std::function<int()>& work, const std::function<void()>& on_stop) {
  constexpr std::chrono::milliseconds kGrace(500);  // mpirun sends SIGKILL a second after SIGTERM
  std::vector<int> signals = EndingSignals();
  std::erase_if(signals, [](int signal) {  // ignored signals stay so, as under nohup
    return IsIgnored(signal) && signal != SIGINT && signal != SIGTERM;
  });
  kernels::StopFlag stop = false;
  std::mutex mutex;
  std::condition_variable on_end;
  bool has_ended = false;
  const SignalWatch watch(signals, [&](int) {
    stop = true;
    std::unique_lock lock(mutex);
    if (on_end.wait_for(lock, kGrace, [&] { return has_ended; })) return;
    try {
      if (isatty(STDERR_FILENO) != 0) Note("");  // the progress bar has not ended its line
      on_stop();
    } catch (const std::exception& error) {
      Note(std::string("shieldsmith: error: ") + error.what());
    }
    _exit(kFailure);
  });
  const auto end = [&] {
    const std::lock_guard lock(mutex);
    has_ended = true;
    on_end.notify_one();
  };
  try {
    const kernels::StopScope scope(stop);
    const int status = work();
    end();
    return status;
  } catch (const kernels::Stopped&) {
    end();
    on_stop();
    return kFailure;
  } catch (...) {
    end();
    throw;
  }
}

}  // namespace shieldsmith::cli
