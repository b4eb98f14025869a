// What is known of each world without running anything.
#pragma once

#include <cstdint>
#include <vector>

#include "engine/sweep/study.h"

namespace shieldsmith {

// engine/world/yardsticks.h says what the values mean, and when they are NaN.
struct WorldFacts {
  uint64_t visible_states = 0;
  bool has_goal = false;

  // Over the greatest max_steps of any arm.
  double least_risk = 0;
  double best_return = 0;

  // Per arm: its risk here, and the best return at that risk within its own max_steps.
  std::vector<double> risk{};
  std::vector<double> best_return_at_risk{};

  bool has_yardsticks = true;  // or else they are NaN, as nobody has worked them out yet
};

// Without the yardsticks, which can take long.
std::vector<WorldFacts> Outline(const Study& study);

std::vector<WorldFacts> Survey(const Study& study);

}  // namespace shieldsmith
