#include "engine/solve/bounded_values.h"

#include <tbb/parallel_for.h>

#include <Eigen/SparseCore>
#include <algorithm>
#include <atomic>
#include <limits>

#include "kernels/stop.h"
#include "kernels/value_iteration.h"

namespace shieldsmith {
namespace {

using ChoiceMatrix = Eigen::Map<const Eigen::SparseMatrix<double, Eigen::RowMajor, int32_t>>;
using VectorMap = Eigen::Map<Eigen::VectorXd>;

// Small enough that a block's choice values are still cached when its states read them.
constexpr uint32_t kStatesPerBlock = 1024;

ChoiceMatrix MatrixOf(const kernels::SparseMdp& graph) {
  return {graph.ChoiceCount(),
          graph.StateCount(),
          graph.EdgeCount(),
          reinterpret_cast<const int32_t*>(graph.first_edge.data()),
          reinterpret_cast<const int32_t*>(graph.target.data()),
          graph.probability.data()};
}

// Computes the expected values of all choices of the states in [first, last).
void MultiplyBlock(const kernels::SparseMdp& graph, uint32_t first, uint32_t last,
                   const VectorMap& states, double* choice_values) {
  const uint32_t rows = graph.first_choice[last] - graph.first_choice[first];
  VectorMap(choice_values, rows).noalias() =
      MatrixOf(graph).middleRows(graph.first_choice[first], rows) * states;
}

// One Bellman backup of all states into `next`. Returns whether a value changed.
bool StepStates(const kernels::SafetyProblem& problem, const VectorMap& current, double* next) {
  const kernels::SparseMdp& graph = problem.graph;
  std::atomic<bool> changed = false;
  const auto step_block = [&](const tbb::blocked_range<uint32_t>& block) {
    thread_local std::vector<double> values;
    const uint32_t first_choice = graph.first_choice[block.begin()];
    values.resize(graph.first_choice[block.end()] - first_choice);
    MultiplyBlock(graph, block.begin(), block.end(), current, values.data());
    bool block_changed = false;
    for (uint32_t state = block.begin(); state < block.end(); ++state) {
      const bool is_hostile = !problem.is_opponent.empty() && problem.is_opponent[state] != 0;
      double best = graph.Choices(state).empty() || is_hostile ? 1 : 0;
      for (const uint32_t choice : graph.Choices(state)) {
        const double value = values[choice - first_choice];
        best = is_hostile ? std::min(best, value) : std::max(best, value);
      }
      // Values only fall with the horizon, so a rise is rounding. Slow subnormals become 0.
      const bool is_zero =
          problem.violating[state] != 0 || best < std::numeric_limits<double>::min();
      next[state] = is_zero ? 0 : std::min(best, current[state]);
      block_changed |= next[state] != current[state];
    }
    if (block_changed) changed.store(true, std::memory_order_relaxed);
  };
  const tbb::blocked_range<uint32_t> states(0, graph.StateCount(), kStatesPerBlock);
  if (states.is_divisible()) {
    tbb::parallel_for(states, step_block, tbb::simple_partitioner());
  } else {
    step_block(states);
  }
  return changed;
}

}  // namespace

kernels::ChoiceValues BoundedValues(const kernels::SafetyProblem& problem, uint64_t horizon) {
  const uint32_t state_count = problem.graph.StateCount();
  std::vector<double> current = kernels::InitialValues(problem);
  std::vector<double> next(state_count);
  for (uint64_t step = 1; step < horizon; ++step) {
    kernels::ThrowIfStopped();
    if (!StepStates(problem, VectorMap(current.data(), state_count), next.data())) break;
    std::swap(current, next);
  }
  kernels::ChoiceValues values(problem.graph.ChoiceCount());
  MultiplyBlock(problem.graph, 0, state_count, VectorMap(current.data(), state_count),
                values.data());
  return values;
}

}  // namespace shieldsmith
