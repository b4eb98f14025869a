#pragma once

#include <Eigen/SparseCore>
#include <cstdint>
#include <vector>

#include "kernels/sparse_mdp.h"

namespace shieldsmith {

struct CertainStates {
  // Some policy never violates from here. Every end component without a violation lies inside.
  std::vector<uint8_t> is_safe;

  // The other states that can reach a safe one, nearest first. All the rest have value 0.
  std::vector<uint32_t> uncertain;
};

CertainStates FindCertainStates(const kernels::SafetyProblem& problem);

// The equations of the uncertain states alone: value(row) = into_safe(row) + rows(row) * values.
// Each choice with edges is a row. Every policy leaves these states sooner or later, so the
// solution is unique.
struct UncertainSystem {
  using Rows = Eigen::SparseMatrix<double, Eigen::RowMajor>;

  UncertainSystem(const kernels::SparseMdp& graph, const CertainStates& states);

  int StateCount() const { return static_cast<int>(first_row.size()) - 1; }

  Rows rows;
  std::vector<double> into_safe;  // per row, the chance of a state with the value 1
  std::vector<double> into_lost;  // and of one with the value 0
  std::vector<int> first_row{0};  // per state
};

using ValueInterval = Eigen::Array2d;  // lower and upper bound

}  // namespace shieldsmith
