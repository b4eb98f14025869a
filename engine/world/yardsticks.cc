#include "engine/world/yardsticks.h"

#include <algorithm>
#include <cmath>
#include <limits>

namespace shieldsmith {
namespace {

constexpr double kUnknown = std::numeric_limits<double>::quiet_NaN();

}  // namespace

Yardsticks::Yardsticks(const World& world, const Monitor& judge, uint32_t steps)
    : world_(world), judge_(judge), steps_(steps), least_risk_(kUnknown) {
  if (IsWithinReach(0)) least_risk_ = BestPolicy({0, 1}, 0).risk;
  if (IsWithinReach(world.BonusCount())) frontier_ = {BestPolicy({1, 0}, world.BonusCount())};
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
  if (frontier_.size() == 1) {
    frontier_.insert(frontier_.begin(), BestPolicy({0, 1}, world_.BonusCount()));
  }
  while (true) {
    const auto above = std::ranges::upper_bound(frontier_, risk, {}, &Prospect::risk);
    const Prospect safe = above[-1];
    const Prospect bold = *above;
    const Taste taste{bold.risk - safe.risk, bold.reward - safe.reward};
    const Prospect between = BestPolicy(taste, world_.BonusCount());
    const double noise =
        kRounding * taste.for_reward * (std::abs(safe.reward) + std::abs(bold.reward));
    if (taste.Of(between) <= std::max(taste.Of(safe), taste.Of(bold)) + noise ||
        between.risk < safe.risk || between.risk >= bold.risk) {
      return std::lerp(safe.reward, bold.reward, (risk - safe.risk) / taste.for_reward);
    }
    frontier_.insert(above, between);
  }
}

bool Yardsticks::IsWithinReach(uint32_t bonus_count) const {
  const double work = static_cast<double>(world_.graph.EdgeCount()) * judge_.MemoryCount() * steps_;
  return std::ldexp(work, static_cast<int>(bonus_count)) <= kMaxYardstickWork;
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

Yardsticks::Unfolding Yardsticks::Unfold(uint32_t bonus_count) const {
  const kernels::SparseMdp& graph = world_.graph;
  const uint32_t violated = judge_.Violated();
  Unfolding unfolding;
  unfolding.memories = violated + (ViolationsCanGoOn() ? 1 : 0);
  const uint32_t layers = unfolding.memories << bonus_count;
  unfolding.end = layers * graph.StateCount();

  // Adds what an outcome pays at once to `gain`, and returns the situation after it.
  const auto arrive = [&](uint32_t layer, uint32_t state, const Effect& effect, double chance,
                          Prospect& gain) {
    const uint32_t collected = layer / unfolding.memories;
    const uint32_t memory = layer % unfolding.memories;
    const uint32_t bonus = effect.bonus == 0 || bonus_count == 0 ? 0 : 1U << (effect.bonus - 1);
    const uint32_t next = memory == violated ? violated : judge_.Next(memory, effect.label);
    gain.reward += chance * ((collected & bonus) != 0 ? world_.usual_reward : effect.reward);
    if (next != memory && next == violated) gain.risk += chance;
    if (effect.is_terminal) return unfolding.end;
    return ((collected | bonus) * unfolding.memories + next) * graph.StateCount() + state;
  };
  for (uint32_t layer = 0; layer < layers; ++layer) {
    for (uint32_t choice = 0; choice < graph.ChoiceCount(); ++choice) {
      Prospect& gain = unfolding.gains.emplace_back();
      for (const uint32_t edge : graph.Edges(choice)) {
        unfolding.targets.push_back(
            arrive(layer, graph.target[edge], world_.effects[edge], graph.probability[edge], gain));
      }
    }
  }
  Prospect& gain = unfolding.gains.emplace_back();
  for (const Start& start : world_.starts) {
    unfolding.starts.push_back(
        arrive(0, start.state, {.label = start.label}, start.probability, gain));
  }
  return unfolding;
}

// Backward induction. Once the monitor is violated, only rewards count.
Yardsticks::Prospect Yardsticks::BestPolicy(Taste taste, uint32_t bonus_count) const {
  const kernels::SparseMdp& graph = world_.graph;
  const Unfolding unfolding = Unfold(bonus_count);
  std::vector<Prospect> later(unfolding.end + 1);
  std::vector<Prospect> now(later.size());

  const auto improve = [&](size_t layer) {
    const Taste here = layer % unfolding.memories == judge_.Violated() ? Taste{1, 0} : taste;
    const Prospect* gains = unfolding.gains.data() + layer * graph.ChoiceCount();
    const uint32_t* targets = unfolding.targets.data() + layer * graph.EdgeCount();
    for (const uint32_t state : graph.States()) {
      Prospect best;
      double best_worth = -std::numeric_limits<double>::infinity();
      for (const uint32_t choice : graph.Choices(state)) {
        Prospect mean = gains[choice];
        for (const uint32_t edge : graph.Edges(choice)) {
          mean.Add(graph.probability[edge], later[targets[edge]]);
        }
        if (here.Of(mean) <= best_worth) continue;
        best = mean;
        best_worth = here.Of(mean);
      }
      now[layer * graph.StateCount() + state] = best;
    }
  };
  for (uint32_t step = 0; step < steps_; ++step) {
    for (size_t layer = 0; layer < unfolding.memories << bonus_count; ++layer) improve(layer);
    if (now == later) break;
    std::swap(now, later);
  }
  Prospect total = unfolding.gains.back();
  for (size_t start = 0; start < world_.starts.size(); ++start) {
    total.Add(world_.starts[start].probability, later[unfolding.starts[start]]);
  }
  return total;
}

}  // namespace shieldsmith
