// The GIL, for threads that may outlive the interpreter. Before 3.14, Python ends such a thread
// with pthread_exit when it asks for the GIL, and unwinding it through C++ frames crashes the
// process. Here the thread waits for the end of the process, as it does from 3.14 on.
#pragma once

#include <pybind11/pybind11.h>
#include <unistd.h>

#include <optional>

namespace shieldsmith::python {

[[noreturn]] inline void AwaitEndOfProcess() {
  while (true) pause();
}

// Runs a call of Python's C API, and parks the thread if Python ends it there with pthread_exit.
template <typename Call>
auto UnlessPythonEnds(Call call) {
  try {
    return call();
  } catch (...) {
    AwaitEndOfProcess();
  }
}

class ReleaseGil {
 public:
  ReleaseGil() = default;
  ReleaseGil(const ReleaseGil&) = delete;
  ReleaseGil& operator=(const ReleaseGil&) = delete;
  ~ReleaseGil() {
    UnlessPythonEnds([&] { PyEval_RestoreThread(state_); });
  }

 private:
  PyThreadState* state_ = PyEval_SaveThread();
};

class HoldGil {
 public:
  HoldGil() {
    if (Py_IsInitialized() == 0 && PyGILState_GetThisThreadState() == nullptr) AwaitEndOfProcess();
    UnlessPythonEnds([&] { gil_.emplace(); });
  }

 private:
  std::optional<pybind11::gil_scoped_acquire> gil_;
};

}  // namespace shieldsmith::python
