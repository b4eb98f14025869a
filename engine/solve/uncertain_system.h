#pragma once

#include <Eigen/SparseCore>
#include <cstdint>
#include <vector>

#include "kernels/sparse_mdp.h"

namespace shieldsmith {

// The states whose chance of never violating is 0 or 1, which graph search alone can tell.
struct CertainStates {
  // Per state: some policy never violates. These include every end component without a violation.
  std::vector<uint8_t> is_safe;

  // The unsafe states that can reach a safe one, nearest first. All remaining states have value 0.
  std::vector<uint32_t> uncertain;
};

CertainStates FindCertainStates(const kernels::SafetyProblem& problem);

// The Bellman equations of the states whose value is strictly between 0 and 1. Each choice is a
// row: value(row) = into_safe(row) + rows(row) * values. Every policy leaves these states sooner or
// later, so the solution is unique.
struct UncertainSystem {
  using Rows = Eigen::SparseMatrix<double, Eigen::RowMajor>;

  UncertainSystem(const kernels::SparseMdp& graph, const CertainStates& states);

  int StateCount() const { return static_cast<int>(first_row.size()) - 1; }

  Rows rows;
  std::vector<double> into_safe;  // per row: the chance of reaching a state of value 1
  std::vector<double> into_lost;  // per row: the chance of reaching a state of value 0
  std::vector<int> first_row{0};  // per state
};

using ValueInterval = Eigen::Array2d;  // lower and upper bound

// Bounds the values of models on which value iteration is too slow, such as a long random walk.
//
// A linear solver evaluates each policy, but its result is verified, not trusted. With a tiny bonus
// per step, the optimal values are lowered by every Bellman backup, so they are an upper bound.
// With as tiny a toll, the policy's own backups raise its values, so they are a lower bound.
//
// Narrows `bounds`, which must be valid already. Returns whether both new bounds were verified.
bool NarrowByPolicyIteration(const UncertainSystem& system, std::vector<ValueInterval>& bounds);

}  // namespace shieldsmith
