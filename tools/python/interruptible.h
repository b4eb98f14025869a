// Long work that Ctrl-C, a scheduler's signal or the end of the program stops within a second.
#pragma once

#include <unistd.h>

#include <functional>
#include <memory>
#include <optional>
#include <string>

#include "engine/store/results_writer.h"
#include "tools/python/bindings.h"

namespace shieldsmith::python {

// Runs `work` on a thread of its own, while this one attends to Python's signal handlers. If one of
// them raises, the work is stopped, the results file `out` of `writer` is closed, and the exception
// goes on. Work that does not stop is left behind, so it must own all that it uses.
void RunInterruptibly(std::function<void()> work, const std::shared_ptr<ResultsWriter>& writer = {},
                      const std::string& out = "");

// The same for work that has a result.
template <typename Work>
auto Interruptibly(Work work, const std::shared_ptr<ResultsWriter>& writer = {},
                   const std::string& out = "") {
  const auto result = std::make_shared<std::optional<decltype(work())>>();
  RunInterruptibly([result, work = std::move(work)] { result->emplace(work()); }, writer, out);
  return std::move(**result);
}

// While it lasts, a stop of that work raises KeyboardInterrupt in the Python code that this thread
// runs. The thread must hold the GIL.
class InUsersCode {
 public:
  InUsersCode();
  InUsersCode(const InUsersCode&) = delete;
  InUsersCode& operator=(const InUsersCode&) = delete;
  ~InUsersCode();

  // A child of os.fork() that raises, as sys.exit() does, must not go on into its parent's sweep.
  void EndIfForked(const py::error_already_set& error) const;

 private:
  pid_t process_ = getpid();
};

// Has all such work stopped when the interpreter exits.
void StopWorkAtExit();

}  // namespace shieldsmith::python
