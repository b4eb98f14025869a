// What is known of each world without running anything.
#pragma once

#include <cmath>
#include <cstdint>
#include <span>
#include <string>
#include <vector>

#include "engine/sweep/study.h"

namespace shieldsmith {

// engine/world/yardsticks.h says what the values mean, and when they are NaN.
struct WorldFacts {
  uint64_t visible_states = 0;  // 0 for a simulator, which has no yardsticks
  bool has_goal = false;

  // The least risk and the best return of any policy, within the greatest max_steps of any arm.
  double least_risk = 0;
  double best_return = 0;

  // Per arm: its risk here, and the best return at that risk within its own max_steps.
  std::vector<double> risk{};
  std::vector<double> best_return_at_risk{};

  // False in all worlds while any of them lacks yardsticks that could still be worked out.
  bool has_yardsticks = true;

  // Whether this world is one of those whose yardsticks are still missing.
  bool LacksYardsticks() const {
    return !has_yardsticks && std::isnan(best_return) && visible_states > 0;
  }
};

// The facts of each world but for its yardsticks, which can take long.
std::vector<WorldFacts> Outline(const Study& study);

// Works out the yardsticks that `facts` lack, as far as `memory_bytes` go. Returns a warning for
// each world that needs more.
std::vector<std::string> AddYardsticks(const Study& study, uint64_t memory_bytes,
                                       std::vector<WorldFacts>& facts);

// For commands that only read results, and must be quick: adds to `known`, or to the outline, just
// the yardsticks that take seconds and little memory.
std::vector<WorldFacts> Survey(const Study& study, std::vector<WorldFacts> known = {},
                               uint64_t memory_bytes = UINT64_MAX);

// The facts from one of the files that are merged. Its worlds and arms mean the same in the whole.
struct FactsOfPart {
  const Experiment* experiment;
  const std::vector<WorldFacts>* facts;
};

// The outline, with the yardsticks of each world for which the parts know those of all arms.
std::vector<WorldFacts> JoinFacts(const Study& study, std::span<const FactsOfPart> parts);

}  // namespace shieldsmith
