// Runs long C++ work so that Ctrl-C, a signal or the program's exit stops it within a second.
#pragma once

#include <unistd.h>

#include <functional>
#include <memory>
#include <optional>
#include <string>

#include "engine/store/results_writer.h"
#include "kernels/stop.h"
#include "tools/python/bindings.h"

namespace shieldsmith::python {

// What the steps of one sweep share.
struct Interruption {
  std::shared_ptr<kernels::StopFlag> stop = std::make_shared<kernels::StopFlag>(false);
  std::shared_ptr<ResultsWriter> writer{};
  std::string out{};  // the file of `writer`
};

// Runs `work` on a new thread, while the calling one runs Python's signal handlers. If a handler
// raises, this stops the work, closes the results file `out` of `writer`, and rethrows. Work that
// does not stop is left running, so it must own all that it uses.
void RunInterruptibly(std::function<void()> work, const Interruption& shared = {});

// Like RunInterruptibly, but returns the result of `work`.
template <typename Work>
auto Interruptibly(Work work, const Interruption& shared = {}) {
  const auto result = std::make_shared<std::optional<decltype(work())>>();
  RunInterruptibly([result, work = std::move(work)] { result->emplace(work()); }, shared);
  return std::move(**result);
}

// Marks this thread as running a user's Python code, in which stopping the sweep then raises
// KeyboardInterrupt. The thread must hold the GIL.
class InUsersCode {
 public:
  InUsersCode();
  InUsersCode(const InUsersCode&) = delete;
  InUsersCode& operator=(const InUsersCode&) = delete;
  ~InUsersCode();

  // Exits if the user's code has forked and raised in the child, which must not go on sweeping.
  void EndIfForked(const py::error_already_set& error) const;

 private:
  pid_t process_ = getpid();
};

// Registers an exit hook that stops all work that RunInterruptibly has started.
void StopWorkAtExit();

}  // namespace shieldsmith::python
