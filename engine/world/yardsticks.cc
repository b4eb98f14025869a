#include "engine/world/yardsticks.h"

#include <algorithm>
#include <cmath>
#include <limits>
#include <utility>

namespace shieldsmith {
namespace {

constexpr double kUnknown = std::numeric_limits<double>::quiet_NaN();

}  // namespace

Yardsticks::Yardsticks(const World& world, const Monitor& judge, uint32_t steps)
    : world_(world), judge_(judge), steps_(steps), least_risk_(kUnknown) {
  if (!IsWithinReach(0)) return;
  const bool knows_returns = IsWithinReach(world.BonusCount());
  const kernels::Prospects best = BestPolicies(Unfold(knows_returns ? world.BonusCount() : 0),
                                               {{{0, 1}, {1, 0}, {1, 0}, {1, 0}}});
  least_risk_ = best[0].risk;
  if (knows_returns) frontier_ = {best[0], best[1]};
}

double Yardsticks::BestReturn() const {
  return frontier_.empty() ? kUnknown : frontier_.back().reward;
}

// The optimum mixes two neighbours on the frontier. A policy that is best at the exchange rate
// between the two known ones lies between them, unless they are neighbours already.
double Yardsticks::BestReturnAt(double risk) {
  constexpr double kRounding = 1e-12;
  if (frontier_.empty() || risk < least_risk_ * (1 - kRounding)) return kUnknown;
  risk = std::max(risk, least_risk_);
  if (risk >= frontier_.back().risk) return BestReturn();
  const kernels::RewardProblem problem = Unfold(world_.BonusCount());
  while (true) {
    const auto above = std::ranges::upper_bound(frontier_, risk, {}, &Prospect::risk);
    const Prospect safe = above[-1];
    const Prospect bold = *above;
    const kernels::Taste taste{bold.risk - safe.risk, bold.reward - safe.reward};
    const double noise =
        kRounding * taste.for_reward * (std::abs(safe.reward) + std::abs(bold.reward));
    const auto times = [&](double factor) {
      return kernels::Taste{taste.for_reward, factor * taste.against_risk};
    };
    // The other lanes cost nothing, and often save a round.
    const kernels::Prospects found = BestPolicies(problem, {taste, times(0.5), times(2), times(8)});
    const size_t known = frontier_.size();
    for (size_t lane = 0; lane < kernels::kTastes; ++lane) {
      const Prospect between{found[lane].reward, std::max(found[lane].risk, least_risk_)};
      if (taste.Of(between) > std::max(taste.Of(safe), taste.Of(bold)) + noise &&
          between.risk >= safe.risk && between.risk < bold.risk) {
        frontier_.push_back(between);
      }
    }
    if (frontier_.size() == known) {
      return std::lerp(safe.reward, bold.reward, (risk - safe.risk) / taste.for_reward);
    }
    std::ranges::sort(frontier_, {}, [](Prospect one) { return std::pair(one.risk, one.reward); });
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

kernels::RewardProblem Yardsticks::Unfold(uint32_t bonus_count) const {
  const kernels::SparseMdp& graph = world_.graph;
  const uint32_t violated = judge_.Violated();
  const uint32_t memories = violated + (ViolationsCanGoOn() ? 1 : 0);
  const uint32_t layers = memories << bonus_count;
  kernels::RewardProblem problem;

  // Once the monitor is violated, only rewards count.
  const auto arrive = [&](uint32_t layer, uint32_t state, const Effect& effect, double chance,
                          Prospect& gain) {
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
    for (const uint32_t state : graph.States()) {
      for (const uint32_t choice : graph.Choices(state)) {
        Prospect gain;
        for (const uint32_t edge : graph.Edges(choice)) {
          arrive(layer, graph.target[edge], world_.effects[edge], graph.probability[edge], gain);
        }
        problem.EndChoice(gain);
      }
      problem.graph.EndState();
    }
  }
  Prospect gain;
  for (const Start& start : world_.starts) {
    arrive(0, start.state, {.label = start.label}, start.probability, gain);
  }
  problem.EndChoice(gain);
  problem.graph.EndState();
  return problem;
}

kernels::Prospects Yardsticks::BestPolicies(const kernels::RewardProblem& problem,
                                            const kernels::Tastes& tastes) const {
  return kernels::InduceSimd(problem, {tastes, steps_ + 1}).prospects.back();
}

}  // namespace shieldsmith
