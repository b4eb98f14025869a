// SolveScalar vectorised. Every sum adds the same terms in the same order, so results are equal.
#include <utility>

#include "kernels/sliced_problem.h"
#include "kernels/stop.h"
#include "kernels/value_iteration.h"
#include "kernels/vector_width.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/value_iteration_simd.cc"
#include <hwy/foreach_target.h>  // must precede highway.h
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace shieldsmith::kernels::HWY_NAMESPACE {
namespace hn = hwy::HWY_NAMESPACE;

constexpr size_t kSlice = SlicedProblem::kLanes;
constexpr hn::CappedTag<double, kWidestVector<double>> kD;

// Gathers cells[indices[i]] with scalar loads, which beat gather instructions on most processors.
template <class D>
HWY_INLINE hn::Vec<D> ReadCells(D d, const double* cells, const uint32_t* indices) {
#if HWY_TARGET != HWY_SCALAR
  if constexpr (hn::MaxLanes(D()) > 1) {
    const hn::Half<D> half;
    return hn::Combine(d, ReadCells(half, cells, indices + hn::MaxLanes(half)),
                       ReadCells(half, cells, indices));
  }
#endif
  return hn::LoadU(d, cells + indices[0]);
}

void SumChoices(const SlicedProblem& sliced, double* cells) {
  const uint32_t* terms = sliced.term_cells.data();
  const double* weights = sliced.term_weights.data();
  double* sums = cells + sliced.first_sum_cell;
  for (const size_t length : sliced.sum_lengths) {
    for (size_t lane = 0; lane < kSlice; lane += hn::Lanes(kD)) {
      auto sum = hn::Zero(kD);
      for (size_t at = lane; at < length * kSlice; at += kSlice) {
        sum = hn::Add(sum, hn::Mul(hn::LoadU(kD, weights + at), ReadCells(kD, cells, terms + at)));
      }
      hn::StoreU(sum, kD, sums + lane);
    }
    terms += length * kSlice;
    weights += length * kSlice;
    sums += kSlice;
  }
}

// Sets each state in `next` to the value of its best choice. Returns whether any value changed.
bool MaximiseStates(const SlicedProblem& sliced, const double* cells, double* next) {
  const uint32_t* options = sliced.option_cells.data();
  auto changed_bits = hn::Zero(kD);
  size_t slice = SlicedProblem::kFirstStateCell;
  for (const size_t count : sliced.option_counts) {
    for (size_t lane = 0; lane < kSlice; lane += hn::Lanes(kD)) {
      auto best = hn::Zero(kD);
      for (size_t at = lane; at < count * kSlice; at += kSlice) {
        best = hn::Max(best, ReadCells(kD, cells, options + at));
      }
      best = hn::Min(best, hn::Set(kD, 1));
      changed_bits = hn::Or(changed_bits, hn::Xor(best, hn::LoadU(kD, cells + slice + lane)));
      hn::StoreU(best, kD, next + slice + lane);
    }
    options += count * kSlice;
    slice += kSlice;
  }
  const hn::RebindToUnsigned<decltype(kD)> bits;
  return !hn::AllTrue(bits, hn::Eq(hn::BitCast(bits, changed_bits), hn::Zero(bits)));
}

// Value iteration that leaves the states' values in `cells`. It stops early at a fixed point.
void IterateSlices(const SlicedProblem& sliced, uint32_t steps, std::vector<double>& cells,
                   std::vector<double>& spare) {
  cells = spare = sliced.initial_cells;
  for (uint32_t step = 0; step < steps; ++step) {
    ThrowIfStopped();
    SumChoices(sliced, cells.data());
    if (!MaximiseStates(sliced, cells.data(), spare.data())) return;
    std::swap(cells, spare);
  }
}

}  // namespace shieldsmith::kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace shieldsmith::kernels {

HWY_EXPORT(IterateSlices);

std::vector<ChoiceValues> SolveSimd(std::span<const SafetyProblem* const> problems,
                                    uint32_t horizon) {
  // Regrouping a learned model costs about six scalar steps, so it does not pay at short horizons.
  constexpr uint32_t kShortestWorthRegrouping = 8;
  if (horizon < kShortestWorthRegrouping) return SolveScalar(problems, horizon);

  std::vector<ChoiceValues> solutions;
  SlicedProblem sliced;
  std::vector<double> cells;
  std::vector<double> spare;
  std::vector<double> state_values;
  for (const SafetyProblem* problem : problems) {
    sliced.Assign(*problem, horizon - 1);
    HWY_DYNAMIC_DISPATCH(IterateSlices)(sliced, horizon - 1, cells, spare);
    state_values.resize(problem->graph.StateCount());
    for (const uint32_t state : problem->graph.States()) {
      state_values[state] = cells[sliced.cell_of_state[state]];
    }
    const ProblemView view = ProblemView::Of(*problem);
    ChoiceValues& values = solutions.emplace_back(problem->graph.ChoiceCount());
    for (uint32_t choice = 0; choice < values.size(); ++choice) {
      values[choice] = view.ChoiceValue(choice, state_values.data());
    }
  }
  return solutions;
}

}  // namespace shieldsmith::kernels
#endif
