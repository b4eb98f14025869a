// Looks for signs that where an action leads depends on more than the state.
#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <span>
#include <string_view>

namespace shieldsmith {

struct CountedStep {
  uint32_t pair;     // of a state and an action
  uint32_t outcome;  // any number that stands for it
  uint32_t step;     // of its episode, from 0
};

struct HiddenCause {
  uint32_t pair;
  std::string_view cause;  // as in "depends on ..."
};

// `steps` are whole episodes, in order. It raises a false alarm about once in a thousand logs.
std::optional<HiddenCause> FindHiddenCause(std::span<const CountedStep> steps);

}  // namespace shieldsmith
