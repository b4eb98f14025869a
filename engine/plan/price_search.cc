#include "engine/plan/price_search.h"

#include <algorithm>
#include <cmath>

#include "engine/method/settings.h"

namespace shieldsmith {
namespace {

constexpr double kLeastRiskPriced = 1e-7;

// The share of the return that may go for a wider margin of safety.
constexpr double kReturnGivenUp = 0.005;

// Ascending rungs from `first` up to `end`, which split that range evenly or cover it all.
PriceSearch::Rungs SpreadOver(size_t first, size_t end) {
  PriceSearch::Rungs rungs{};
  for (size_t lane = 0; lane < rungs.size(); ++lane) {
    rungs[lane] = first + (end - first) * (lane + 1) / (rungs.size() + 1);
  }
  return rungs;
}

// Where the aim is out of reach, the very safest plan might give up all return for next to nothing.
double AimAbove(double least_risk, double risk) {
  return least_risk + (least_risk < risk ? (risk - least_risk) / 4 : risk / 100);
}

}  // namespace

kernels::Prospect PlanMix::Expected() const {
  kernels::Prospect mean;
  mean.Add(1 - bold_share, safe.prospect);
  if (bold) mean.Add(bold_share, bold->prospect);
  return mean;
}

// The root of a rate has a standard error of 1 / (2 sqrt(episodes)), whatever the rate.
double AimOf(double risk, uint64_t episodes) {
  constexpr double kStandardErrors = 4.25;
  const double error = 0.5 / std::sqrt(static_cast<double>(std::max<uint64_t>(episodes, 1)));
  const double root = std::max(std::sqrt(risk) - kStandardErrors * error, 0.0);
  return std::max(root * root, risk / 2);
}

// Even where the risk does not bind, a violation has a price, so that none is risked for nothing.
// At the highest, a tenth of the risk is worth the whole spread at every step of any episode.
PriceSearch::PriceSearch(const kernels::Backend& backend, double risk, Precision precision)
    : backend_(backend), tolerance_(precision.tolerance) {
  risk = std::max(risk, kLeastRiskPriced);
  prices_ = {std::min(kReturnGivenUp / risk, 1.0)};
  while (prices_.back() < 10.0 * kMaxEpisodeSteps / risk) {
    prices_.push_back(prices_.back() * precision.price_step);
  }
}

PlanMix PriceSearch::Search(const CountedProblem& posed, const Experience& seen,
                            const ReturnScale& scale) {
  double aim = AimOf(seen.Risk(), seen.Episodes());
  double most_margin = aim / 4;  // where safety is cheap, it takes more of it
  const auto aim_at = [&](const PricedPlan& plan) {
    if (seen.Risk() == 1) return 2.0;  // nothing is ruled out
    const double price = prices_[plan.rung] * scale.Spread();
    return aim - std::min(kReturnGivenUp * std::abs(plan.prospect.reward) / price, most_margin);
  };
  const auto keeps_aim = [&](const PricedPlan& plan) { return plan.prospect.risk <= aim_at(plan); };

  std::vector<PricedPlan> plans;  // by ascending price
  const size_t near = std::clamp<size_t>(last_rung_, 2, prices_.size() - 2) - 2;
  Rungs rungs = SpreadOver(near, near + kernels::kTastes);
  while (true) {
    AddPlans(rungs, posed, seen, scale, plans);
    if (plans.back().rung + 1 == prices_.size() && std::ranges::none_of(plans, keeps_aim)) {
      aim = AimAbove(plans.back().prospect.risk, seen.Risk());
      most_margin = 0;
    }
    const auto safe = std::ranges::find_if(plans, keeps_aim);
    const size_t first = safe == plans.begin() ? 0 : safe[-1].rung + 1;
    last_rung_ = safe == plans.end() ? prices_.size() : safe->rung;
    if (first == last_rung_) {
      const double room = first == 0 ? 0 : aim_at(safe[-1]) - safe->prospect.risk;
      if (room <= 0) return {*safe};
      return {*safe, safe[-1], room / (safe[-1].prospect.risk - safe->prospect.risk)};
    }
    // It is seldom far from the last price.
    constexpr size_t kNearby = 12;
    rungs =
        SpreadOver(first, safe == plans.end() ? std::min(first + kNearby, last_rung_) : last_rung_);
    if (safe == plans.end()) rungs.back() = prices_.size() - 1;
  }
}

void PriceSearch::AddPlans(const Rungs& rungs, const CountedProblem& posed, const Experience& seen,
                           const ReturnScale& scale, std::vector<PricedPlan>& plans) {
  const double least_aim = std::max(seen.Risk() / 2, kLeastRiskPriced);
  kernels::InductionQuery query{
      {}, seen.MaxSteps(), true, {tolerance_ * scale.Spread(), tolerance_ * least_aim}};
  for (size_t lane = 0; lane < rungs.size(); ++lane) {
    query.tastes[lane] = {1, prices_[rungs[lane]] * scale.Spread()};
  }
  const auto found = std::make_shared<kernels::Plans>(backend_.induce(posed.problem, query));
  const kernels::SparseMdp& graph = posed.problem.graph;
  work_ += uint64_t{found->layers} * (graph.ChoiceCount() + graph.EdgeCount());
  for (size_t lane = 0; lane < rungs.size(); ++lane) {
    PricedPlan& plan = plans.emplace_back(PricedPlan{found, lane, rungs[lane], {}});
    for (const auto& [state, chance] : posed.starts) {
      plan.prospect.Add(chance, plan.ProspectIn(state));
    }
  }
  std::ranges::stable_sort(plans, {}, &PricedPlan::rung);
}

}  // namespace shieldsmith
