#include "tools/python/interruptible.h"

#include <unistd.h>

#include <algorithm>
#include <chrono>
#include <csignal>
#include <cstdio>
#include <future>
#include <map>
#include <thread>
#include <utility>
#include <vector>

#include "engine/base/signal_watch.h"
#include "kernels/stop.h"

namespace shieldsmith::python {
namespace {

struct BackgroundWork {
  std::shared_ptr<kernels::StopFlag> stop;
  std::promise<void> end;
  std::shared_future<void> has_ended = end.get_future().share();
  std::shared_ptr<ResultsWriter> writer;
  pid_t process = getpid();  // tells the parent from a forked child, which lacks the threads
};

// All background work, guarded by the GIL. Never destroyed, as work may outlast the exit.
struct RunningWork {
  static RunningWork& All() {
    static RunningWork& all = *new RunningWork;
    return all;
  }

  std::vector<std::weak_ptr<BackgroundWork>> works;
  std::map<uint64_t, const kernels::StopFlag*> threads_in_users_code;
};

bool EndsSoon(const BackgroundWork& work) {
  const ReleaseGil release;
  return work.has_ended.wait_for(std::chrono::milliseconds(50)) == std::future_status::ready;
}

// Stops the work, waits a second or until the next signal, and returns whether the work has ended.
bool StopAndCloseFile(BackgroundWork& work) {
  constexpr int kWaits = 20;
  *work.stop = true;
  for (const auto& [thread, stop] : RunningWork::All().threads_in_users_code) {
    if (stop == work.stop.get()) PyThreadState_SetAsyncExc(thread, PyExc_KeyboardInterrupt);
  }
  bool has_ended = EndsSoon(work);
  for (int wait = 1; wait < kWaits && !has_ended && PyErr_CheckSignals() == 0; ++wait) {
    has_ended = EndsSoon(work);
  }
  PyErr_Clear();
  const ReleaseGil release;
  if (work.writer) work.writer->Close();
  return has_ended;
}

bool IsInteractive() { return PySys_GetObject("ps1") != nullptr; }

// After an uncaught Ctrl-C, Python waits for all other threads, so their work must stop.
bool HasProgramEndedByCtrlC() {
  return PySys_GetObject("last_type") == PyExc_KeyboardInterrupt && !IsInteractive();
}

bool IsMainThread() {
  const py::module_ threading = py::module_::import("threading");
  return threading.attr("current_thread")().is(threading.attr("main_thread")());
}

// Python's handlers run only once the main thread gets the GIL, which a user's part may keep. So
// the signals that would end the process are handled without Python, and so is a second Ctrl-C that
// comes before Python has seen the first.
std::unique_ptr<SignalWatch> WatchSignals(const std::shared_ptr<ResultsWriter>& writer,
                                          const std::string& out) {
  std::vector<int> taken = writer ? EndingSignals() : std::vector<int>();
  std::erase_if(taken, [](int signal) { return !HasDefaultAction(signal); });
  const py::module_ signals = py::module_::import("signal");
  const bool ctrl_c_ends_program =
      signals.attr("getsignal")(SIGINT).is(signals.attr("default_int_handler")) &&
      !IsInteractive() && !HasDefaultAction(SIGINT) && !IsIgnored(SIGINT);
  const auto close_and_die = [writer, out](int signal) {
    std::string message = "Stopped. Finished runs are kept in " + out + "; go on with resume=True.";
    try {
      writer->Close();
      if (!writer->HasResults()) message = "Stopped before the first run.";
    } catch (const std::exception& error) {
      message = error.what() + ("\n" + message);
    }
    std::fprintf(stderr, "%s\n", message.c_str());
    DieOfSignal(signal);
  };
  return std::make_unique<SignalWatch>(
      taken, close_and_die, ctrl_c_ends_program ? std::vector{SIGINT} : std::vector<int>());
}

// Waits for the work to end. Returns early, with a Python error set, if the work must be stopped.
void AwaitEndOrInterruption(const BackgroundWork& work, bool is_main_thread) {
  bool has_ended = false;
  while (!has_ended && PyErr_Occurred() == nullptr) {
    has_ended = EndsSoon(work);
    if (*work.stop || (!is_main_thread && HasProgramEndedByCtrlC())) {
      PyErr_SetNone(PyExc_SystemExit);  // SystemExit ends a thread without a traceback
    } else if (is_main_thread) {
      SignalWatch::Acknowledge();
      PyErr_CheckSignals();
    }
  }
}

}  // namespace

void RunInterruptibly(std::function<void()> work, const Interruption& shared) {
  const auto& [stop, writer, out] = shared;
  const auto state = std::make_shared<BackgroundWork>();
  state->stop = stop;
  state->writer = writer;
  std::erase_if(RunningWork::All().works, [](const auto& other) { return other.expired(); });
  RunningWork::All().works.push_back(state);
  const bool is_main_thread = IsMainThread();
  const auto watch = is_main_thread && !SignalWatch::Exists() ? WatchSignals(writer, out) : nullptr;
  std::thread thread([state, work = std::move(work)]() mutable {
    try {
      const kernels::StopScope scope(*state->stop);
      std::exchange(work, nullptr)();
      state->end.set_value();
    } catch (...) {
      // Nobody reads the error of stopped work, and dropping it later might need the GIL.
      *state->stop ? state->end.set_value() : state->end.set_exception(std::current_exception());
    }
  });

  AwaitEndOrInterruption(*state, is_main_thread);
  if (PyErr_Occurred() == nullptr) {
    thread.join();
    return state->has_ended.get();
  }
  py::error_already_set interruption;
  thread.detach();
  if (!StopAndCloseFile(*state) && is_main_thread) {
    PySys_WriteStderr("Some work has not stopped yet, and is left to end in the background.\n");
  }
  interruption.restore();
  throw py::error_already_set();
}

InUsersCode::InUsersCode() {
  kernels::ThrowIfStopped();
  RunningWork::All().threads_in_users_code[PyThread_get_thread_ident()] =
      &kernels::CurrentStopFlag();
}

InUsersCode::~InUsersCode() {
  RunningWork::All().threads_in_users_code.erase(PyThread_get_thread_ident());
  if (kernels::CurrentStopFlag()) PyThreadState_SetAsyncExc(PyThread_get_thread_ident(), nullptr);
}

void InUsersCode::EndIfForked(const py::error_already_set& error) const {
  if (getpid() == process_) return;
  py::object status = py::int_(1);
  if (error.matches(PyExc_SystemExit)) {
    status = error.value().attr("code");
  } else {
    PyErr_Display(error.type().ptr(), error.value().ptr(), error.trace().ptr());
  }
  _exit(status.is_none() ? 0 : py::isinstance<py::int_>(status) ? status.cast<int>() : 1);
}

void StopWorkAtExit() {
  py::module_::import("atexit").attr("register")(py::cpp_function([] {
    for (const std::weak_ptr<BackgroundWork>& running : std::vector(RunningWork::All().works)) {
      const std::shared_ptr<BackgroundWork> work = running.lock();
      if (work && work->process == getpid() && !*work->stop) StopAndCloseFile(*work);
    }
  }));
}

}  // namespace shieldsmith::python
