// A SafetyProblem regrouped for vectorised risk iteration. A block holds four choices of one state
// side by side, so that the risk of a successor which they share is loaded once.
#pragma once

#include <array>
#include <cstdint>
#include <vector>

#include "kernels/sparse_mdp.h"

namespace shieldsmith::kernels {

// Whether a state's risk is 0 at every horizon, 1 at every horizon, or neither. OR joins classes.
enum RiskClass : uint8_t { kRiskFree = 0, kViolating = 1, kChanging = 2 };

std::vector<RiskClass> ClassifyRisks(const SafetyProblem& problem);

struct RiskBlocks {
  static constexpr uint32_t kLanes = 4;
  using Weights = std::array<double, kLanes>;

  struct Term {
    Weights weights;
    uint32_t target;
  };

  // The risks of four choices: `first_sums` plus the next `term_count` terms. A sum starts at 0, or
  // at kNeverAffordable for a choice without edges. Risk-free successors get no term.
  struct Block {
    Weights first_sums;
    uint32_t term_count;
  };

  // `width` is the length of a row of costs, and must be a multiple of kLanes.
  RiskBlocks(const SparseMdp& graph, const std::vector<RiskClass>& classes, uint32_t width);

  // The state of each row of costs. Rows that are the same at every horizon come first. Most states
  // are far from any risk, so all their choices cost 0, and those states share one row.
  std::vector<uint32_t> states;
  uint32_t steady_count = 0;
  std::vector<uint32_t> row_of_state;

  std::vector<Block> blocks;  // width / kLanes for each row
  std::vector<Term> terms;
};

}  // namespace shieldsmith::kernels
