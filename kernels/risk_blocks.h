// A SafetyProblem regrouped for the vector form of risk iteration: four choices of a state side by
// side in a block, so that a successor which they share is read once.
#pragma once

#include <array>
#include <cstdint>
#include <vector>

#include "kernels/sparse_mdp.h"

namespace shieldsmith::kernels {

struct RiskBlocks {
  static constexpr uint32_t kLanes = 4;
  using Weights = std::array<double, kLanes>;

  // `width` is a multiple of kLanes.
  RiskBlocks(const SafetyProblem& problem, uint32_t width);

  // States whose costs are the same at every step, and then the others.
  std::vector<uint32_t> states;
  uint32_t steady_count = 0;

  // Each of those states has width / kLanes blocks. A block's sums start from 0, or from
  // kNeverAffordable for a choice without edges, and add its terms. Terms that are always 0 are
  // left out.
  std::vector<Weights> first_sums;
  std::vector<uint32_t> term_counts;
  std::vector<uint32_t> term_targets;
  std::vector<Weights> term_weights;
};

}  // namespace shieldsmith::kernels
