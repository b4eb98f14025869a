#include "engine/world/yardsticks.h"

#include <algorithm>
#include <cmath>
#include <limits>
#include <new>
#include <utility>

#include "kernels/stop.h"

namespace shieldsmith {
namespace {

constexpr double kUnknown = std::numeric_limits<double>::quiet_NaN();

struct OverBudget : std::exception {};

}  // namespace

Yardsticks::Yardsticks(const World& world, const Monitor& judge, uint32_t steps,
                       YardstickBudget budget)
    : world_(world), judge_(judge), steps_(steps), budget_(budget), least_risk_(kUnknown) {
  if (!IsWithinReach(0)) return;
  is_cut_short_ = BytesNeeded() > budget_.bytes;
  // The least risk does not depend on bonuses, so it may be affordable where the returns are not.
  const bool knows_returns = IsWithinReach(world.BonusCount()) && !is_cut_short_;
  if (BytesOfInduction(0) > budget_.bytes) return;
  WithinBudget([&] {
    const kernels::LaneValues best = BestPolicies(Unfold(knows_returns ? world.BonusCount() : 0),
                                                  {{{0, 1}, {1, 0}, {1, 0}, {1, 0}}});
    least_risk_ = best[0].risk;
    if (knows_returns) frontier_ = {best[0], best[1]};
  });
}

uint64_t Yardsticks::BytesNeeded() const {
  return BytesOfInduction(IsWithinReach(world_.BonusCount()) ? world_.BonusCount() : 0);
}

void Yardsticks::WithinBudget(const std::function<void()>& work) {
  try {
    work();
  } catch (const OverBudget&) {
    is_cut_short_ = true;
  } catch (const std::bad_alloc&) {
    is_cut_short_ = true;
  }
}

double Yardsticks::BestReturn() const {
  return frontier_.empty() ? kUnknown : frontier_.back().reward;
}

double Yardsticks::BestReturnAt(double risk) {
  double best = kUnknown;
  WithinBudget([&] { best = SearchFrontier(risk); });
  return best;
}

// Solves the constrained MDP, whose optimum mixes two neighbours on the Pareto frontier. The slope
// between two known points is the next Lagrange multiplier, until no new point lies between them.
double Yardsticks::SearchFrontier(double risk) {
  constexpr double kRounding = 1e-12;
  if (frontier_.empty() || risk < least_risk_ * (1 - kRounding)) return kUnknown;
  risk = std::max(risk, least_risk_);
  if (risk >= frontier_.back().risk) return BestReturn();
  const kernels::RewardProblem problem = Unfold(world_.BonusCount());
  while (true) {
    const auto above = std::ranges::upper_bound(frontier_, risk, {}, &ReturnAndRisk::risk);
    const ReturnAndRisk safe = above[-1];
    const ReturnAndRisk bold = *above;
    const kernels::ObjectiveWeights objective{bold.risk - safe.risk, bold.reward - safe.reward};
    const double noise =
        kRounding * objective.for_reward * (std::abs(safe.reward) + std::abs(bold.reward));
    const auto times = [&](double factor) {
      return kernels::ObjectiveWeights{objective.for_reward, factor * objective.against_risk};
    };
    // The solver takes four multipliers at no extra cost, and the three guesses often save a round.
    const kernels::LaneValues found =
        BestPolicies(problem, {objective, times(0.5), times(2), times(8)});
    const size_t known = frontier_.size();
    for (size_t lane = 0; lane < kernels::kObjectives; ++lane) {
      const ReturnAndRisk between{found[lane].reward, std::max(found[lane].risk, least_risk_)};
      if (objective.Of(between) > std::max(objective.Of(safe), objective.Of(bold)) + noise &&
          between.risk >= safe.risk && between.risk < bold.risk) {
        frontier_.push_back(between);
      }
    }
    if (frontier_.size() == known) {
      return std::lerp(safe.reward, bold.reward, (risk - safe.risk) / objective.for_reward);
    }
    std::ranges::sort(frontier_, {},
                      [](ReturnAndRisk one) { return std::pair(one.risk, one.reward); });
  }
}

bool Yardsticks::IsWithinReach(uint32_t bonus_count) const {
  const double outcomes =
      std::ldexp(static_cast<double>(world_.graph.EdgeCount()) * judge_.MemoryCount(),
                 static_cast<int>(bonus_count));
  return outcomes <= kMaxYardstickOutcomes &&
         outcomes * steps_ <= (bonus_count == 0 ? kMaxYardstickWork : kMaxYardstickWorkWithBonuses);
}

bool Yardsticks::ViolationsCanGoOn() const {
  const uint32_t violated = judge_.Violated();
  const auto goes_on = [&](const Effect& effect) {
    return !effect.is_terminal &&
           (!judge_.IsInvariant() || judge_.Next(0, effect.label) == violated);
  };
  const auto violates = [&](const Start& start) { return judge_.Next(0, start.label) == violated; };
  return std::ranges::any_of(world_.effects, goes_on) ||
         std::ranges::any_of(world_.starts, violates);
}

uint32_t Yardsticks::MemoriesInUse() const {
  return judge_.Violated() + (ViolationsCanGoOn() ? 1 : 0);
}

// The memory of the unfolded problem, plus two layers of values and one of choices per state.
uint64_t Yardsticks::BytesOfInduction(uint32_t bonus_count) const {
  constexpr uint64_t kPerState =
      sizeof(uint32_t) + 2 * sizeof(kernels::LaneValues) + sizeof(kernels::OptimalPlans::Choices);
  constexpr uint64_t kPerChoice = sizeof(uint32_t) + sizeof(ReturnAndRisk);
  constexpr uint64_t kPerEdge = sizeof(uint32_t) + 2 * sizeof(double);
  const kernels::SparseMdp& graph = world_.graph;
  const uint64_t layer = kPerState * graph.StateCount() + kPerChoice * graph.ChoiceCount() +
                         kPerEdge * graph.EdgeCount();
  return (layer * MemoriesInUse() << bonus_count) + kPerEdge * world_.starts.size();
}

kernels::RewardProblem Yardsticks::Unfold(uint32_t bonus_count) const {
  const kernels::SparseMdp& graph = world_.graph;
  const uint32_t violated = judge_.Violated();
  const uint32_t memories = MemoriesInUse();
  const uint32_t layers = memories << bonus_count;
  kernels::RewardProblem problem;
  problem.Reserve(size_t{layers} * graph.StateCount() + 1, size_t{layers} * graph.ChoiceCount() + 1,
                  size_t{layers} * graph.EdgeCount() + world_.starts.size());

  // Adds one outcome to a choice. Only an episode's first violation adds to the risk.
  const auto arrive = [&](uint32_t layer, uint32_t state, const Effect& effect, double chance,
                          ReturnAndRisk& gain) {
    const uint32_t collected = layer / memories;
    const uint32_t memory = layer % memories;
    const uint32_t bonus = effect.bonus == 0 || bonus_count == 0 ? 0 : 1U << (effect.bonus - 1);
    const uint32_t next = memory == violated ? violated : judge_.Next(memory, effect.label);
    gain.reward += chance * ((collected & bonus) != 0 ? world_.usual_reward : effect.reward);
    if (next != memory && next == violated) gain.risk += chance;
    if (effect.is_terminal) return;
    problem.AddEdge(((collected | bonus) * memories + next) * graph.StateCount() + state, chance,
                    chance);
  };
  for (uint32_t layer = 0; layer < layers; ++layer) {
    kernels::ThrowIfStopped();
    for (const uint32_t state : graph.States()) {
      for (const uint32_t choice : graph.Choices(state)) {
        ReturnAndRisk gain;
        for (const uint32_t edge : graph.Edges(choice)) {
          arrive(layer, graph.target[edge], world_.effects[edge], graph.probability[edge], gain);
        }
        problem.EndChoice(gain);
      }
      problem.graph.EndState();
    }
  }
  ReturnAndRisk gain;
  for (const Start& start : world_.starts) {
    arrive(0, start.state, {.label = start.label}, start.probability, gain);
  }
  problem.EndChoice(gain);
  problem.graph.EndState();
  return problem;
}

kernels::LaneValues Yardsticks::BestPolicies(const kernels::RewardProblem& problem,
                                             const kernels::Objectives& objectives) {
  // Backward induction stops early at a fixed point, so its work is charged afterwards.
  const double outcomes =
      static_cast<double>(problem.graph.EdgeCount()) + problem.graph.ChoiceCount();
  const auto steps = static_cast<uint32_t>(std::min(budget_.work / outcomes, steps_ + 1.0));
  if (steps == 0) throw OverBudget();
  const kernels::OptimalPlans plans = kernels::InduceSimd(problem, {objectives, steps});
  budget_.work = std::max(budget_.work - outcomes * plans.layers, 0.0);
  if (plans.layers == steps && steps <= steps_) throw OverBudget();
  return plans.values.back();
}

}  // namespace shieldsmith
