#include "engine/plan/lagrangian.h"

#include <algorithm>
#include <cassert>
#include <cmath>

#include "engine/method/settings.h"
#include "engine/plan/empirical_mdp.h"

namespace shieldsmith {
namespace {

constexpr double kLeastTargetRisk = 1e-7;

// The share of the return that the solver may give up for a wider safety margin.
constexpr double kReturnGivenUp = 0.003;

// The share of the return that a plan must gain for taking the whole risk.
constexpr double kLeastPrice = 0.005;

// One grid index for each vector lane, evenly spaced in [first, end). A short range is covered
// fully.
LagrangianSolver::GridPoints SpreadOver(size_t first, size_t end) {
  LagrangianSolver::GridPoints points{};
  for (size_t lane = 0; lane < points.size(); ++lane) {
    points[lane] = first + (end - first) * (lane + 1) / (points.size() + 1);
  }
  return points;
}

// The target when no policy meets the usual one. It lies a little above the least risk, because the
// very safest policy might give up all return for a negligible gain in safety.
double TargetAbove(double least_risk, double risk) {
  return least_risk + (least_risk < risk ? (risk - least_risk) / 4 : risk / 100);
}

}  // namespace

kernels::ReturnAndRisk PlanMixture::Expected() const {
  kernels::ReturnAndRisk mean;
  mean.Add(1 - risky_share, safe.value);
  if (risky) mean.Add(risky_share, risky->value);
  return mean;
}

// The margin is taken on the square root of the risk, because the root of an observed rate has a
// standard error of 1 / (2 sqrt(episodes)), whatever the rate.
double TargetRisk(double risk, uint64_t episodes) {
  constexpr double kStandardErrors = 4.25;
  const double error = 0.5 / std::sqrt(static_cast<double>(std::max<uint64_t>(episodes, 1)));
  const double root = std::max(std::sqrt(risk) - kStandardErrors * error, 0.0);
  return std::max(root * root, risk / 2);
}

// The smallest multiplier is positive, so that no violation is risked for nothing even when the
// constraint is slack. At the largest, a tenth of the risk outweighs the return of any episode.
LagrangianSolver::LagrangianSolver(const kernels::Backend& backend, double risk,
                                   Precision precision)
    : backend_(backend), risk_(risk), tolerance_(precision.tolerance) {
  assert(precision.multiplier_ratio > 1);
  risk = std::max(risk, kLeastTargetRisk);
  multipliers_ = {std::min(kLeastPrice / risk, 1.0)};
  while (multipliers_.back() < 10.0 * kMaxEpisodeSteps / risk) {
    multipliers_.push_back(multipliers_.back() * precision.multiplier_ratio);
  }
}

PlanMixture LagrangianSolver::Solve(const EmpiricalMdp& mdp, const Experience& seen,
                                    const ReturnScale& scale) {
  assert(mdp.problem.graph.StateCount() == mdp.state_of_node.size());
  double at_start = 0;
  for (const EmpiricalMdp::Start& start : mdp.starts) at_start += start.chance - start.safe_chance;
  // No plan has picked the starts for their luck, so their share of the risk needs half the margin.
  double target = TargetRisk(risk_, seen.Episodes());
  if (at_start < risk_) target += (risk_ - target) * at_start / risk_ / 2;
  // The target drops by up to this if little return is lost.
  double most_margin = std::max(target - 1.5 * at_start, 0.0) / 4;
  const auto target_at = [&](const LagrangianPlan& plan) {
    if (risk_ == 1) return 2.0;  // a risk of 1 is no constraint
    const double multiplier = multipliers_[plan.grid_point] * scale.Spread();
    return target -
           std::min(kReturnGivenUp * std::abs(plan.value.reward) / multiplier, most_margin);
  };
  const auto meets_target = [&](const LagrangianPlan& plan) {
    return plan.value.risk <= target_at(plan);
  };

  std::vector<LagrangianPlan> plans;  // by ascending multiplier
  const size_t near = std::clamp<size_t>(last_point_, 2, multipliers_.size() - 2) - 2;
  GridPoints points = SpreadOver(near, near + kernels::kObjectives);
  while (true) {
    AddPlans(points, mdp, seen, scale, plans);
    if (plans.back().grid_point + 1 == multipliers_.size() &&
        std::ranges::none_of(plans, meets_target)) {
      target = TargetAbove(plans.back().value.risk, risk_);
      most_margin = 0;
    }
    const auto safe = std::ranges::find_if(plans, meets_target);
    const size_t first = safe == plans.begin() ? 0 : safe[-1].grid_point + 1;
    last_point_ = safe == plans.end() ? multipliers_.size() : safe->grid_point;
    if (first == last_point_) {
      const double room = first == 0 ? 0 : target_at(safe[-1]) - safe->value.risk;
      if (room <= 0) return {*safe};
      return {*safe, safe[-1], room / (safe[-1].value.risk - safe->value.risk)};
    }
    // The multiplier seldom moves far between searches, so nearby grid points are tried first.
    constexpr size_t kNearby = 12;
    points = SpreadOver(first,
                        safe == plans.end() ? std::min(first + kNearby, last_point_) : last_point_);
    if (safe == plans.end()) points.back() = multipliers_.size() - 1;
  }
}

void LagrangianSolver::AddPlans(const GridPoints& points, const EmpiricalMdp& mdp,
                                const Experience& seen, const ReturnScale& scale,
                                std::vector<LagrangianPlan>& plans) {
  const double least_target = std::max(risk_ / 2, kLeastTargetRisk);
  kernels::InductionQuery query{
      .objectives = {},
      .steps = seen.MaxSteps(),
      .keeps_choices = true,
      .tolerance = {tolerance_ * scale.Spread(), tolerance_ * least_target}};
  for (size_t lane = 0; lane < points.size(); ++lane) {
    query.objectives[lane] = {1, multipliers_[points[lane]] * scale.Spread()};
  }
  const auto found = std::make_shared<kernels::OptimalPlans>(backend_.induce(mdp.problem, query));
  const kernels::SparseMdp& graph = mdp.problem.graph;
  work_ += uint64_t{found->layers} * (graph.ChoiceCount() + graph.EdgeCount());
  for (size_t lane = 0; lane < points.size(); ++lane) {
    LagrangianPlan& plan = plans.emplace_back(LagrangianPlan{found, lane, points[lane], {}});
    for (const auto& [node, chance, safe_chance] : mdp.starts) {
      plan.value.reward += chance * plan.ValueIn(node).reward;
      plan.value.risk += chance - safe_chance + safe_chance * plan.ValueIn(node).risk;
    }
  }
  std::ranges::stable_sort(plans, {}, &LagrangianPlan::grid_point);
}

PessimisticPlanner::PessimisticPlanner(const kernels::Backend& backend, double risk)
    : solver_(backend, risk, {.multiplier_ratio = 1.3, .tolerance = 1e-4}) {}

PessimisticPlan PessimisticPlanner::Plan(const Experience& seen, double luck) {
  scale_.IncludeRewards(seen);
  const EmpiricalMdp mdp = PessimisticMdp(seen, scale_, luck);
  const PlanMixture mix = solver_.Solve(mdp, seen, scale_);

  // The return scale is rebuilt from this plan alone, because early plans' estimates are far off.
  scale_ = {};
  scale_.IncludeRewards(seen);
  scale_.worst = std::min(mix.safe.value.reward, 0.0);
  const LagrangianPlan& richest = mix.risky ? *mix.risky : mix.safe;
  for (const uint32_t state : mdp.problem.graph.States()) {
    scale_.best = std::max(scale_.best, richest.ValueIn(state).reward);
  }
  return {PolicyOf(mix, mdp, seen), mix.Expected(), seen.Episodes()};
}

}  // namespace shieldsmith
