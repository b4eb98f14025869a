#pragma once

#include <cstddef>
#include <cstdint>
#include <span>
#include <vector>

#include "kernels/sparse_mdp.h"

namespace shieldsmith {

struct Threshold {
  double value = 0.95;
  bool is_relative = true;  // lambda, a share of the state's best value; else gamma, a probability
  bool is_strict = false;   // a choice must exceed the threshold, not just reach it
};

struct Permissions {
  std::vector<uint8_t> allowed;       // per choice
  size_t states_below_threshold = 0;  // states where no choice passes, so the best are allowed
};

// Allows the choices that reach the threshold, giving way for rounding and for `value_error`.
Permissions ApplyThreshold(const kernels::SparseMdp& graph, std::span<const double> values,
                           Threshold threshold, double value_error = 0);

}  // namespace shieldsmith
