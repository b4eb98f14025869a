// A SafetyProblem regrouped for vectorised value iteration, in slices of four rows of equal length.
// Only "open" states, whose value can change, get a row. Most states of a learned model stay at 1.
#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

#include "kernels/sparse_mdp.h"

namespace shieldsmith::kernels {

// All values live in one array of cells: the constants 0 and 1, the open states, then the choices'
// expected values. A deterministic choice needs no cell of its own, and reads its target's.
class SlicedProblem {
 public:
  // Learned models are small, so wider slices would be mostly padding.
  static constexpr uint32_t kLanes = 4;
  static constexpr uint32_t kFirstStateCell = kLanes;

  // Regroups `problem` for up to `steps` iteration steps, reusing this object's memory.
  void Assign(const SafetyProblem& problem, uint32_t steps);

  // Expected values of choices: slice i computes four sums, each of sum_lengths[i] terms.
  std::vector<uint32_t> sum_lengths;
  std::vector<uint32_t> term_cells;
  std::vector<double> term_weights;

  // Values of states: slice i computes four maxima, each over option_counts[i] cells.
  std::vector<uint32_t> option_counts;
  std::vector<uint32_t> option_cells;

  std::vector<uint32_t> cell_of_state;
  std::vector<double> initial_cells;
  uint32_t first_sum_cell = 0;

 private:
  struct OpenSlice {
    uint32_t next_cell = 0;  // a multiple of four once the slice is full
    uint32_t next_term = 0;
  };

  void FindOpenStates(const SafetyProblem& problem, uint32_t steps);
  bool KeepsValueOne(const SparseMdp& graph, uint32_t state) const;
  uint32_t SliceChoice(const SparseMdp& graph, uint32_t choice);

  std::vector<uint32_t> open_states_;
  std::vector<OpenSlice> slice_by_length_;
};

}  // namespace shieldsmith::kernels
