// The part of a SafetyProblem whose values can change, regrouped for vector code in slices of four
// rows of one length. In a learned model most states have a way to stay safe, and drop out.
#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

#include "kernels/sparse_mdp.h"

namespace shieldsmith::kernels {

// All values live in one array of cells: the constants 0 and 1, the open states, then the sums. A
// choice with one certain outcome needs no sum, and reads the cell of its target.
class SlicedProblem {
 public:
  // Learned models are small, so wider slices would be mostly padding.
  static constexpr uint32_t kLanes = 4;
  static constexpr uint32_t kFirstStateCell = kLanes;

  // For up to `steps` steps. Reuses the memory of the last problem.
  void Assign(const SafetyProblem& problem, uint32_t steps);

  // Slice i fills the i-th four sum cells, from sum_lengths[i] x 4 terms.
  std::vector<uint32_t> sum_lengths;
  std::vector<uint32_t> term_cells;
  std::vector<double> term_weights;

  // Slice i fills the i-th four state cells, with the maximum of option_counts[i] x 4 cells.
  std::vector<uint32_t> option_counts;
  std::vector<uint32_t> option_cells;

  std::vector<uint32_t> cell_of_state;
  std::vector<double> initial_cells;
  uint32_t first_sum_cell = 0;

 private:
  struct OpenSlice {
    uint32_t next_cell = 0;  // a multiple of four when the slice is full
    uint32_t next_term = 0;
  };

  void FindOpenStates(const SafetyProblem& problem, uint32_t steps);
  bool KeepsValueOne(const SparseMdp& graph, uint32_t state) const;
  uint32_t SliceChoice(const SparseMdp& graph, uint32_t choice);

  std::vector<uint32_t> open_states_;
  std::vector<OpenSlice> slice_by_length_;
};

}  // namespace shieldsmith::kernels
