#include "engine/shield/unbounded_values.h"

#include <tbb/parallel_for.h>

#include <Eigen/SparseCore>
#include <algorithm>

#include "engine/shield/certain_states.h"
#include "kernels/value_iteration.h"

namespace shieldsmith {
namespace {

// Sweeps stop at whichever of these comes last.
constexpr uint64_t kSweepLimit = 100'000;
constexpr uint64_t kEdgeVisitLimit = 2'000'000'000;

constexpr uint32_t kStatesPerSweepBlock = 1 << 15;

using Interval = Eigen::Array2d;  // lower and upper bound

// The uncertain states alone: value(choice) = into_safe(choice) + row(choice) * values.
class IntervalIteration {
 public:
  IntervalIteration(const kernels::SparseMdp& graph, const CertainStates& states)
      : bounds_(states.uncertain.size(), Interval(0, 1)), previous_(bounds_) {
    std::vector<int> column(graph.StateCount(), -1);
    for (size_t i = 0; i < states.uncertain.size(); ++i) {
      column[states.uncertain[i]] = static_cast<int>(i);
    }
    std::vector<Eigen::Triplet<double>> entries;
    for (const uint32_t state : states.uncertain) {
      for (const uint32_t choice : graph.Choices(state)) {
        // Repeating a choice until it leaves the state has the same value, and converges at once.
        double leaves = 0;
        for (const uint32_t edge : graph.Edges(choice)) {
          if (graph.target[edge] != state) leaves += graph.probability[edge];
        }
        const auto row = static_cast<int>(into_safe_.size());
        double& into_safe = into_safe_.emplace_back(0);
        for (const uint32_t edge : graph.Edges(choice)) {
          const uint32_t target = graph.target[edge];
          if (target == state) continue;
          const double chance = graph.probability[edge] / leaves;
          if (states.is_safe[target] != 0) into_safe += chance;
          if (column[target] >= 0) entries.emplace_back(row, column[target], chance);
        }
      }
      first_row_.push_back(static_cast<int>(into_safe_.size()));
    }
    rows_.resize(first_row_.back(), static_cast<Eigen::Index>(bounds_.size()));
    rows_.setFromTriplets(entries.begin(), entries.end());
  }

  const std::vector<Interval>& Run() {
    const uint64_t sweeps = std::max(kSweepLimit, kEdgeVisitLimit / (rows_.nonZeros() + 16));
    const size_t blocks = (bounds_.size() + kStatesPerSweepBlock - 1) / kStatesPerSweepBlock;
    for (uint64_t sweep = 0; sweep < sweeps && Error() > kUnboundedPrecision; ++sweep) {
      if (blocks == 1) {
        SweepBlock(0);
        continue;
      }
      previous_ = bounds_;
      tbb::parallel_for(size_t{0}, blocks, [&](size_t block) { SweepBlock(block); });
    }
    return bounds_;
  }

  double Error() const {
    double width = 0;
    for (const Interval& bound : bounds_) width = std::max(width, bound[1] - bound[0]);
    return width / 2;
  }

 private:
  // Reads fresh values inside the block and old ones outside, so threads cannot change the result.
  void SweepBlock(size_t block) {
    const size_t end = std::min(bounds_.size(), (block + 1) * kStatesPerSweepBlock);
    for (size_t state = block * kStatesPerSweepBlock; state < end; ++state) {
      Interval best(0, 0);
      for (int row = first_row_[state]; row < first_row_[state + 1]; ++row) {
        Interval value = Interval::Constant(into_safe_[row]);
        for (Rows::InnerIterator entry(rows_, row); entry; ++entry) {
          const size_t target = entry.index();
          value += entry.value() *
                   (target / kStatesPerSweepBlock == block ? bounds_ : previous_)[target];
        }
        best = best.max(value);
      }
      bounds_[state] = best;
    }
  }

  using Rows = Eigen::SparseMatrix<double, Eigen::RowMajor>;

  Rows rows_;
  std::vector<double> into_safe_;
  std::vector<int> first_row_{0};
  std::vector<Interval> bounds_;
  std::vector<Interval> previous_;
};

}  // namespace

UnboundedSolution UnboundedValues(const kernels::SafetyProblem& problem) {
  const CertainStates states = FindCertainStates(problem);
  std::vector<double> state_values(states.is_safe.begin(), states.is_safe.end());
  UnboundedSolution solution;
  if (!states.uncertain.empty()) {
    IntervalIteration iteration(problem.graph, states);
    const std::vector<Interval>& bounds = iteration.Run();
    for (size_t i = 0; i < bounds.size(); ++i) state_values[states.uncertain[i]] = bounds[i].mean();
    solution.error_bound = iteration.Error();
  }
  const kernels::ProblemView view = kernels::ProblemView::Of(problem);
  for (uint32_t choice = 0; choice < problem.graph.ChoiceCount(); ++choice) {
    solution.values.push_back(view.ChoiceValue(choice, state_values.data()));
  }
  return solution;
}

}  // namespace shieldsmith
