// The vector twin of InduceScalar, with the tastes in the lanes. So it needs no gather.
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

constexpr hn::CappedTag<double, kTastes> kTasteLanes;
constexpr hn::Rebind<int32_t, decltype(kTasteLanes)> kIndexWords;
constexpr hn::Rebind<uint8_t, decltype(kTasteLanes)> kIndexBytes;

// One step for the tastes from `lane` on that fit a vector. Returns the greatest change.
Prospect Improve(const RewardProblem& problem, const Tastes& tastes, size_t lane, IndexRange states,
                 const Prospects* HWY_RESTRICT later, Prospects* HWY_RESTRICT now,
                 Plans::Choices* HWY_RESTRICT choices) {
  Prospects weights;
  std::ranges::transform(tastes, weights.reward.begin(), &Taste::for_reward);
  std::ranges::transform(tastes, weights.risk.begin(), &Taste::against_risk);
  const auto for_reward = hn::Load(kTasteLanes, &weights.reward[lane]);
  const auto against_risk = hn::Load(kTasteLanes, &weights.risk[lane]);

  // In locals, as a store of bytes may alias anything.
  const uint32_t* first_choice = problem.graph.first_choice.data();
  const uint32_t* first_edge = problem.graph.first_edge.data();
  const uint32_t* targets = problem.graph.target.data();
  const double* chances = problem.graph.probability.data();
  const double* harmless = problem.harmless.data();
  const Prospect* gains = problem.gains.data();

  auto reward_change = hn::Zero(kTasteLanes);
  auto risk_change = hn::Zero(kTasteLanes);
  size_t choice = first_choice[*states.begin()];
  size_t edge = first_edge[choice];
  for (const uint32_t state : states) {
    auto best_worth = hn::Set(kTasteLanes, -std::numeric_limits<double>::infinity());
    auto best_reward = hn::Zero(kTasteLanes);
    auto best_risk = hn::Zero(kTasteLanes);
    auto best_index = hn::Zero(kTasteLanes);
    for (auto index = hn::Zero(kTasteLanes); choice < first_choice[state + 1]; ++choice) {
      auto reward = hn::Set(kTasteLanes, gains[choice].reward);
      auto risk = hn::Set(kTasteLanes, gains[choice].risk);
      for (; edge < first_edge[choice + 1]; ++edge) {
        const Prospects& next = later[targets[edge]];
        reward = hn::Add(reward, hn::Mul(hn::Set(kTasteLanes, chances[edge]),
                                         hn::Load(kTasteLanes, &next.reward[lane])));
        risk = hn::Add(risk, hn::Mul(hn::Set(kTasteLanes, harmless[edge]),
                                     hn::Load(kTasteLanes, &next.risk[lane])));
      }
      const auto worth = hn::Sub(hn::Mul(for_reward, reward), hn::Mul(against_risk, risk));
      const auto is_better = hn::Gt(worth, best_worth);
      best_worth = hn::Max(worth, best_worth);
      best_reward = hn::IfThenElse(is_better, reward, best_reward);
      best_risk = hn::IfThenElse(is_better, risk, best_risk);
      best_index = hn::IfThenElse(is_better, index, best_index);
      index = hn::Add(index, hn::Set(kTasteLanes, 1));
    }
    hn::Store(best_reward, kTasteLanes, &now[state].reward[lane]);
    hn::Store(best_risk, kTasteLanes, &now[state].risk[lane]);
    hn::StoreU(hn::DemoteTo(kIndexBytes, hn::DemoteTo(kIndexWords, best_index)), kIndexBytes,
               &choices[state][lane]);
    reward_change =
        hn::Max(reward_change,
                hn::Abs(hn::Sub(best_reward, hn::Load(kTasteLanes, &later[state].reward[lane]))));
    risk_change = hn::Max(
        risk_change, hn::Abs(hn::Sub(best_risk, hn::Load(kTasteLanes, &later[state].risk[lane]))));
  }
  return {hn::GetLane(hn::MaxOfLanes(kTasteLanes, reward_change)),
          hn::GetLane(hn::MaxOfLanes(kTasteLanes, risk_change))};
}

Prospect Greater(Prospect a, Prospect b) {
  return {std::max(a.reward, b.reward), std::max(a.risk, b.risk)};
}

void FillPlans(const RewardProblem& problem, const InductionQuery& query, Plans& plans) {
  constexpr uint32_t kStatesWorthAThread = 1 << 13;
  const uint32_t states = problem.graph.StateCount();
  std::vector<Prospects> later = plans.prospects;
  std::vector<Prospect> changes(states / kStatesWorthAThread + 1);
  do {
    ThrowIfStopped();
    std::swap(plans.prospects, later);
    Plans::Choices* choices = plans.BeginLayer(query);
    const auto improve = [&](size_t part) {
      const auto first = static_cast<uint32_t>(part * kStatesWorthAThread);
      const IndexRange range(first, std::min(first + kStatesWorthAThread, states));
      changes[part] = {};
      for (size_t lane = 0; lane < kTastes; lane += hn::Lanes(kTasteLanes)) {
        changes[part] =
            Greater(changes[part], Improve(problem, query.tastes, lane, range, later.data(),
                                           plans.prospects.data(), choices));
      }
    };
    changes.size() == 1 ? improve(0) : ForEachInParallel(changes.size(), improve);
  } while (
      !plans.EndLayer(query, std::accumulate(changes.begin(), changes.end(), Prospect(), Greater)));
}

}  // namespace shieldsmith::kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace shieldsmith::kernels {

HWY_EXPORT(FillPlans);

Plans InduceSimd(const RewardProblem& problem, const InductionQuery& query) {
  Plans plans{std::vector<Prospects>(problem.graph.StateCount())};
  HWY_DYNAMIC_DISPATCH(FillPlans)(problem, query, plans);
  return plans;
}

}  // namespace shieldsmith::kernels
#endif
