// The vector twin of InduceScalar, with the tastes in the lanes. So it needs no gather.
#include <algorithm>
#include <limits>
#include <utility>

#include "kernels/induction.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/induction_simd.cc"
#include <hwy/foreach_target.h>  // must precede highway.h
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace shieldsmith::kernels::HWY_NAMESPACE {
namespace hn = hwy::HWY_NAMESPACE;

constexpr hn::CappedTag<double, kTastes> kD;
constexpr hn::Rebind<int32_t, decltype(kD)> kWords;
constexpr hn::Rebind<uint8_t, decltype(kD)> kBytes;

// One step for the tastes from `lane` on that fit a vector. Returns the greatest change.
Prospect Improve(const RewardProblem& problem, const Tastes& tastes, size_t lane,
                 const Prospects* HWY_RESTRICT later, Prospects* HWY_RESTRICT now,
                 Plans::Choices* HWY_RESTRICT choices) {
  Prospects weights;
  std::ranges::transform(tastes, weights.reward.begin(), &Taste::for_reward);
  std::ranges::transform(tastes, weights.risk.begin(), &Taste::against_risk);
  const auto for_reward = hn::Load(kD, &weights.reward[lane]);
  const auto against_risk = hn::Load(kD, &weights.risk[lane]);

  // In locals, as a store of bytes may alias anything.
  const uint32_t states = problem.graph.StateCount();
  const uint32_t* first_choice = problem.graph.first_choice.data();
  const uint32_t* first_edge = problem.graph.first_edge.data();
  const uint32_t* targets = problem.graph.target.data();
  const double* chances = problem.graph.probability.data();
  const double* harmless = problem.harmless.data();
  const Prospect* gains = problem.gains.data();

  auto reward_change = hn::Zero(kD);
  auto risk_change = hn::Zero(kD);
  size_t choice = 0;
  size_t edge = 0;
  for (uint32_t state = 0; state < states; ++state) {
    auto best_worth = hn::Set(kD, -std::numeric_limits<double>::infinity());
    auto best_reward = hn::Zero(kD);
    auto best_risk = hn::Zero(kD);
    auto best_index = hn::Zero(kD);
    for (auto index = hn::Zero(kD); choice < first_choice[state + 1]; ++choice) {
      auto reward = hn::Set(kD, gains[choice].reward);
      auto risk = hn::Set(kD, gains[choice].risk);
      for (; edge < first_edge[choice + 1]; ++edge) {
        const Prospects& next = later[targets[edge]];
        reward =
            hn::Add(reward, hn::Mul(hn::Set(kD, chances[edge]), hn::Load(kD, &next.reward[lane])));
        risk = hn::Add(risk, hn::Mul(hn::Set(kD, harmless[edge]), hn::Load(kD, &next.risk[lane])));
      }
      const auto worth = hn::Sub(hn::Mul(for_reward, reward), hn::Mul(against_risk, risk));
      const auto is_better = hn::Gt(worth, best_worth);
      best_worth = hn::Max(worth, best_worth);
      best_reward = hn::IfThenElse(is_better, reward, best_reward);
      best_risk = hn::IfThenElse(is_better, risk, best_risk);
      best_index = hn::IfThenElse(is_better, index, best_index);
      index = hn::Add(index, hn::Set(kD, 1));
    }
    hn::Store(best_reward, kD, &now[state].reward[lane]);
    hn::Store(best_risk, kD, &now[state].risk[lane]);
    hn::StoreU(hn::DemoteTo(kBytes, hn::DemoteTo(kWords, best_index)), kBytes,
               &choices[state][lane]);
    reward_change = hn::Max(
        reward_change, hn::Abs(hn::Sub(best_reward, hn::Load(kD, &later[state].reward[lane]))));
    risk_change =
        hn::Max(risk_change, hn::Abs(hn::Sub(best_risk, hn::Load(kD, &later[state].risk[lane]))));
  }
  return {hn::GetLane(hn::MaxOfLanes(kD, reward_change)),
          hn::GetLane(hn::MaxOfLanes(kD, risk_change))};
}

void FillPlans(const RewardProblem& problem, const InductionQuery& query, Plans& plans) {
  std::vector<Prospects> later = plans.prospects;
  Prospect change;
  do {
    std::swap(plans.prospects, later);
    Plans::Choices* choices = plans.BeginLayer(query);
    change = {};
    for (size_t lane = 0; lane < kTastes; lane += hn::Lanes(kD)) {
      const Prospect here =
          Improve(problem, query.tastes, lane, later.data(), plans.prospects.data(), choices);
      change = {std::max(change.reward, here.reward), std::max(change.risk, here.risk)};
    }
  } while (!plans.EndLayer(query, change));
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
