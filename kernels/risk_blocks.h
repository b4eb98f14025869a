// A SafetyProblem regrouped for the vector form of risk iteration: four choices of a state side by
// side in a block, so that a successor which they share is read once.
#pragma once

#include <array>
#include <cstdint>
#include <vector>

#include "kernels/sparse_mdp.h"

namespace shieldsmith::kernels {

// A state's risk over the steps, as bits that can be joined: always 0, always 1, or neither.
enum RiskClass : uint8_t { kRiskFree = 0, kViolating = 1, kChanging = 2 };

std::vector<RiskClass> ClassifyRisks(const SafetyProblem& problem);

struct RiskBlocks {
  static constexpr uint32_t kLanes = 4;
  using Weights = std::array<double, kLanes>;

  struct Term {
    Weights weights;
    uint32_t target;
  };

  // Its sums start from 0, or from kNeverAffordable for a choice without edges, and add its terms.
  // Terms that are always 0 are left out.
  struct Block {
    Weights first_sums;
    uint32_t term_count;
  };

  // `width` is a multiple of kLanes.
  RiskBlocks(const SparseMdp& graph, const std::vector<RiskClass>& classes, uint32_t width);

  // A state for each row: those whose costs are the same at every step, and then the others. Most
  // states are far from any risk, so that all their choices are free. They share one row.
  std::vector<uint32_t> states;
  uint32_t steady_count = 0;
  std::vector<uint32_t> row_of_state;

  std::vector<Block> blocks;  // width / kLanes for each row
  std::vector<Term> terms;
};

}  // namespace shieldsmith::kernels
