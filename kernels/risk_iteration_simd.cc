// SolveRisksScalar vectorised over the choices of a state. The results are the same bit for bit.
#include <algorithm>
#include <span>
#include <utility>

#include "kernels/risk_blocks.h"
#include "kernels/risk_iteration.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/risk_iteration_simd.cc"
#include <hwy/foreach_target.h>  // must precede highway.h
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace shieldsmith::kernels::HWY_NAMESPACE {
namespace hn = hwy::HWY_NAMESPACE;

// Computes the states' costs in the order of their blocks. A `kWidth` of 0 means a run-time width.
template <uint32_t kWidth>
class BlockWalk {
 public:
  BlockWalk(const RiskBlocks& blocks, uint32_t width)
      : width_(width), block_(blocks.blocks.data()), term_(blocks.terms.data()) {}

  // Writes the costs of the next state, and returns its risk.
  HWY_INLINE double Next(const double* later, double* HWY_RESTRICT sums,
                         float* HWY_RESTRICT costs) {
    auto least = hn::Set(kD, 1);
    for (size_t first = 0; first < Width(); first += RiskBlocks::kLanes, ++block_) {
      const std::span terms(term_, block_->term_count);
      for (size_t lane = 0; lane < RiskBlocks::kLanes; lane += hn::Lanes(kD)) {
        auto sum = hn::LoadU(kD, &block_->first_sums[lane]);
        for (const auto& [weights, target] : terms) {
          sum = hn::Add(sum, hn::Mul(hn::LoadU(kD, &weights[lane]), hn::Set(kD, later[target])));
        }
        hn::StoreU(sum, kD, sums + first + lane);
        least = hn::Min(least, sum);
      }
      term_ += terms.size();
    }
    least = hn::MinOfLanes(kD, least);
    for (size_t at = 0; at < Width(); at += hn::Lanes(kD)) {
      const auto cost = hn::Sub(hn::LoadU(kD, sums + at), least);
      const auto counted = hn::IfThenElseZero(hn::Gt(cost, hn::Set(kD, kRoundingOfCosts)),
                                              hn::Mul(cost, hn::Set(kD, kRoundUpToFloat)));
      hn::StoreU(hn::DemoteTo(kHalf, counted), kHalf, costs + at);
    }
    return hn::GetLane(least);
  }

  size_t Width() const { return kWidth != 0 ? kWidth : width_; }

 private:
  static constexpr hn::CappedTag<double, RiskBlocks::kLanes> kD{};
  static constexpr hn::Rebind<float, decltype(kD)> kHalf{};

  size_t width_;
  const RiskBlocks::Block* block_;
  const RiskBlocks::Term* term_;
};

template <uint32_t kWidth>
void FillLayers(const SafetyProblem& problem, const RiskBlocks& blocks, const RiskQuery& query,
                RiskTable& table) {
  std::vector<double> later = table.risks;
  std::vector<double> sums(query.width);
  const auto add_rows = [&](size_t rows) {
    table.costs.resize(table.costs.size() + rows * query.width);
    return table.costs.data() + table.costs.size() - rows * query.width;
  };
  table.costs.reserve((table.steady_rows + size_t{query.steps} * table.changing_rows) *
                      query.width);
  BlockWalk<kWidth> after_steady(blocks, query.width);
  float* costs = add_rows(table.steady_rows);
  for (size_t row = 0; row < table.steady_rows; ++row) {
    after_steady.Next(later.data(), sums.data(), costs + row * query.width);
  }

  const auto changing = std::span(blocks.states).subspan(table.steady_rows);
  double growth = 0;
  do {
    std::swap(table.risks, later);
    growth = 0;
    costs = add_rows(changing.size());
    BlockWalk<kWidth> walk = after_steady;
    const double* before = later.data();
    double* now = table.risks.data();
    const uint8_t* violating = problem.violating.data();
    for (const uint32_t state : changing) {
      const double least = walk.Next(before, sums.data(), costs);
      costs += walk.Width();
      if (violating[state] != 0) continue;
      now[state] = least > kNegligibleRisk ? least : 0;
      growth = std::max(growth, now[state] - before[state]);
    }
  } while (!table.EndLayer(query, growth));
}

void FillRiskTable(const SafetyProblem& problem, const RiskBlocks& blocks, const RiskQuery& query,
                   RiskTable& table) {
  if (query.width == 4) return FillLayers<4>(problem, blocks, query, table);
  if (query.width == 8) return FillLayers<8>(problem, blocks, query, table);
  FillLayers<0>(problem, blocks, query, table);
}

}  // namespace shieldsmith::kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace shieldsmith::kernels {

HWY_EXPORT(FillRiskTable);

namespace {
thread_local std::vector<float> spare_costs;
}  // namespace

void RecycleCosts(std::vector<float> costs) {
  constexpr size_t kMostKept = 1 << 25;
  costs.clear();
  if (costs.capacity() <= kMostKept) spare_costs = std::move(costs);
}

RiskTable SolveRisksSimd(const SafetyProblem& problem, const RiskQuery& query) {
  const std::vector<RiskClass> classes = ClassifyRisks(problem);
  // If no risk changes with the horizon, one scalar step settles them, faster than regrouping.
  if (std::ranges::count(classes, kChanging) == 0) return SolveRisksScalar(problem, query);
  RiskBlocks blocks(problem.graph, classes, query.width);
  const auto rows = static_cast<uint32_t>(blocks.states.size());
  RiskTable table{query.width, blocks.steady_count, rows - blocks.steady_count};
  table.costs = std::exchange(spare_costs, {});
  table.row_of_state = std::move(blocks.row_of_state);
  table.risks.assign(problem.violating.begin(), problem.violating.end());
  HWY_DYNAMIC_DISPATCH(FillRiskTable)(problem, blocks, query, table);
  return table;
}

}  // namespace shieldsmith::kernels
#endif
