#include "engine/solve/unbounded_values.h"

#include <tbb/parallel_for.h>

#include <algorithm>
#include <cassert>

#include "engine/solve/uncertain_system.h"
#include "kernels/stop.h"
#include "kernels/value_iteration.h"

namespace shieldsmith {
namespace {

// If policy iteration fails, interval iteration goes on until it has passed both of these limits.
constexpr uint64_t kPassLimit = 100'000;
constexpr uint64_t kEdgeVisitLimit = 2'000'000'000;

constexpr uint32_t kStatesPerSweepBlock = 1 << 15;

// Policy iteration takes over once this many passes no longer halve the error.
constexpr uint64_t kPassesToHalve = 500;

class IntervalIteration {
 public:
  explicit IntervalIteration(const UncertainSystem& system)
      : system_(system), bounds_(system.StateCount(), ValueInterval(0, 1)) {}

  const std::vector<ValueInterval>& Run() {
    for (double before = 1; Error() > kUnboundedPrecision && Error() <= before / 2;) {
      before = Error();
      Pass(kPassesToHalve);
    }
    if (Error() > kUnboundedPrecision && !NarrowByPolicyIteration(system_, bounds_)) {
      Pass(std::max(kPassLimit, kEdgeVisitLimit / (system_.rows.nonZeros() + 16)));
    }
    return bounds_;
  }

  double Error() const {
    double width = 0;
    for (const ValueInterval& bound : bounds_) width = std::max(width, bound[1] - bound[0]);
    return width / 2;
  }

 private:
  void Pass(uint64_t most_passes) {
    const size_t blocks = (bounds_.size() + kStatesPerSweepBlock - 1) / kStatesPerSweepBlock;
    for (uint64_t pass = 0; pass < most_passes && Error() > kUnboundedPrecision; ++pass) {
      kernels::ThrowIfStopped();
      if (blocks == 1) {
        SweepBlock(0);
        continue;
      }
      previous_ = bounds_;
      tbb::parallel_for(size_t{0}, blocks, [&](size_t block) { SweepBlock(block); });
    }
  }

  // Gauss-Seidel within the block and old values outside it, so threads cannot change results.
  void SweepBlock(size_t block) {
    const size_t end = std::min(bounds_.size(), (block + 1) * kStatesPerSweepBlock);
    for (size_t state = block * kStatesPerSweepBlock; state < end; ++state) {
      ValueInterval best(0, 0);
      for (int row = system_.first_row[state]; row < system_.first_row[state + 1]; ++row) {
        ValueInterval value = ValueInterval::Constant(system_.into_safe[row]);
        for (UncertainSystem::Rows::InnerIterator entry(system_.rows, row); entry; ++entry) {
          const size_t target = entry.index();
          value += entry.value() *
                   (target / kStatesPerSweepBlock == block ? bounds_ : previous_)[target];
        }
        best = best.max(value);
      }
      bounds_[state] = best;
    }
  }

  const UncertainSystem& system_;
  std::vector<ValueInterval> bounds_;
  std::vector<ValueInterval> previous_;
};

}  // namespace

UnboundedSolution UnboundedValues(const kernels::SafetyProblem& problem) {
  assert(problem.is_opponent.empty());
  const CertainStates states = FindCertainStates(problem);
  std::vector<double> state_values(states.is_safe.begin(), states.is_safe.end());
  UnboundedSolution solution;
  if (!states.uncertain.empty()) {
    const UncertainSystem system(problem.graph, states);
    IntervalIteration iteration(system);
    const std::vector<ValueInterval>& bounds = iteration.Run();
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
