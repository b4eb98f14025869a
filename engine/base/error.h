#pragma once

#include <cstddef>
#include <stdexcept>
#include <string>

namespace shieldsmith {

// Where a piece of input came from: a file and a line, a file alone (line 0), or a flag.
struct Origin {
  std::string name;
  size_t line = 0;
};

// Bad input or usage, as opposed to a failure of the machine. The program exits with status 2.
class InputError : public std::runtime_error {
 public:
  explicit InputError(const std::string& cause) : std::runtime_error(cause) {}
  InputError(const Origin& origin, const std::string& cause)
      : std::runtime_error(origin.name +
                           (origin.line == 0 ? "" : ":" + std::to_string(origin.line)) + ": " +
                           cause) {}
};

// Runs `action`, and puts `origin` in front of any InputError that it throws.
template <typename Action>
decltype(auto) WithOrigin(const Origin& origin, Action action) {
  try {
    return action();
  } catch (const InputError& error) {
    throw InputError(origin, error.what());
  }
}

}  // namespace shieldsmith
