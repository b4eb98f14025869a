// The vectorised InduceScalar. Each lane holds one objective, so all lanes read the same successor
// state and no gather is needed.
#include <algorithm>
#include <limits>
#include <numeric>
#include <utility>

#include "kernels/induction.h"
#include "kernels/parallel.h"
#include "kernels/stop.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/induction_simd.cc"
#include <hwy/foreach_target.h>  // must precede highway.h
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace shieldsmith::kernels::HWY_NAMESPACE {
namespace hn = hwy::HWY_NAMESPACE;

constexpr hn::CappedTag<double, kObjectives> kLanes;
constexpr hn::Rebind<int32_t, decltype(kLanes)> kIndexWords;
constexpr hn::Rebind<uint8_t, decltype(kLanes)> kIndexBytes;

// One Bellman backup of `states`, for a vector of objectives starting at `lane`. Returns the
// largest change of a value.
ReturnAndRisk Improve(const RewardProblem& problem, const Objectives& objectives, size_t lane,
                      IndexRange states, const LaneValues* HWY_RESTRICT later,
                      LaneValues* HWY_RESTRICT now, OptimalPlans::Choices* HWY_RESTRICT choices) {
  LaneValues weights;
  std::ranges::transform(objectives, weights.reward.begin(), &ObjectiveWeights::for_reward);
  std::ranges::transform(objectives, weights.risk.begin(), &ObjectiveWeights::against_risk);
  const auto for_reward = hn::Load(kLanes, &weights.reward[lane]);
  const auto against_risk = hn::Load(kLanes, &weights.risk[lane]);

  // The pointers are copied to locals because the byte stores to `choices` may alias anything,
  // which would force a reload in the loop.
  const uint32_t* first_choice = problem.graph.first_choice.data();
  const uint32_t* first_edge = problem.graph.first_edge.data();
  const uint32_t* targets = problem.graph.target.data();
  const double* chances = problem.graph.probability.data();
  const double* safe_probability = problem.safe_probability.data();
  const ReturnAndRisk* gains = problem.gains.data();

  auto reward_change = hn::Zero(kLanes);
  auto risk_change = hn::Zero(kLanes);
  size_t choice = first_choice[*states.begin()];
  size_t edge = first_edge[choice];
  for (const uint32_t state : states) {
    auto best_worth = hn::Set(kLanes, -std::numeric_limits<double>::infinity());
    auto best_reward = hn::Zero(kLanes);
    auto best_risk = hn::Zero(kLanes);
    auto best_index = hn::Zero(kLanes);
    for (auto index = hn::Zero(kLanes); choice < first_choice[state + 1]; ++choice) {
      auto reward = hn::Set(kLanes, gains[choice].reward);
      auto risk = hn::Set(kLanes, gains[choice].risk);
      for (; edge < first_edge[choice + 1]; ++edge) {
        const LaneValues& next = later[targets[edge]];
        reward = hn::Add(
            reward, hn::Mul(hn::Set(kLanes, chances[edge]), hn::Load(kLanes, &next.reward[lane])));
        risk = hn::Add(risk, hn::Mul(hn::Set(kLanes, safe_probability[edge]),
                                     hn::Load(kLanes, &next.risk[lane])));
      }
      const auto worth = hn::Sub(hn::Mul(for_reward, reward), hn::Mul(against_risk, risk));
      const auto is_better = hn::Gt(worth, best_worth);
      best_worth = hn::Max(worth, best_worth);
      best_reward = hn::IfThenElse(is_better, reward, best_reward);
      best_risk = hn::IfThenElse(is_better, risk, best_risk);
      best_index = hn::IfThenElse(is_better, index, best_index);
      index = hn::Add(index, hn::Set(kLanes, 1));
    }
    hn::Store(best_reward, kLanes, &now[state].reward[lane]);
    hn::Store(best_risk, kLanes, &now[state].risk[lane]);
    hn::StoreU(hn::DemoteTo(kIndexBytes, hn::DemoteTo(kIndexWords, best_index)), kIndexBytes,
               &choices[state][lane]);
    reward_change = hn::Max(
        reward_change, hn::Abs(hn::Sub(best_reward, hn::Load(kLanes, &later[state].reward[lane]))));
    risk_change = hn::Max(risk_change,
                          hn::Abs(hn::Sub(best_risk, hn::Load(kLanes, &later[state].risk[lane]))));
  }
  return {hn::GetLane(hn::MaxOfLanes(kLanes, reward_change)),
          hn::GetLane(hn::MaxOfLanes(kLanes, risk_change))};
}

ReturnAndRisk Greater(ReturnAndRisk a, ReturnAndRisk b) {
  return {std::max(a.reward, b.reward), std::max(a.risk, b.risk)};
}

void FillPlans(const RewardProblem& problem, const InductionQuery& query, OptimalPlans& plans) {
  constexpr uint32_t kStatesWorthAThread = 1 << 13;
  const uint32_t states = problem.graph.StateCount();
  std::vector<LaneValues> later = plans.values;
  std::vector<ReturnAndRisk> changes(states / kStatesWorthAThread + 1);
  do {
    ThrowIfStopped();
    std::swap(plans.values, later);
    OptimalPlans::Choices* choices = plans.BeginLayer(query);
    const auto improve = [&](size_t part) {
      const auto first = static_cast<uint32_t>(part * kStatesWorthAThread);
      const IndexRange range(first, std::min(first + kStatesWorthAThread, states));
      changes[part] = {};
      for (size_t lane = 0; lane < kObjectives; lane += hn::Lanes(kLanes)) {
        changes[part] = Greater(changes[part], Improve(problem, query.objectives, lane, range,
                                                       later.data(), plans.values.data(), choices));
      }
    };
    changes.size() == 1 ? improve(0) : ForEachInParallel(changes.size(), improve);
  } while (!plans.EndLayer(
      query, std::accumulate(changes.begin(), changes.end(), ReturnAndRisk(), Greater)));
}

}  // namespace shieldsmith::kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace shieldsmith::kernels {

HWY_EXPORT(FillPlans);

OptimalPlans InduceSimd(const RewardProblem& problem, const InductionQuery& query) {
  assert(problem.gains.size() == problem.graph.ChoiceCount());
  OptimalPlans plans{std::vector<LaneValues>(problem.graph.StateCount())};
  HWY_DYNAMIC_DISPATCH(FillPlans)(problem, query, plans);
  return plans;
}

}  // namespace shieldsmith::kernels
#endif
