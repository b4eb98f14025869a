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

// Backward induction. A situation is a set of collected bonuses, a state of the monitor, and a
// state of the world. Here the monitor stays violated, and from then on only rewards count.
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

Yardsticks::Prospect Yardsticks::BestPolicy(Taste taste, uint32_t bonus_count) const {
  const kernels::SparseMdp& graph = world_.graph;
  const uint32_t violated = judge_.Violated();
  const uint32_t memories = violated + (ViolationsCanGoOn() ? 1 : 0);
  const size_t states = graph.StateCount();
  std::vector<Prospect> later(states * memories << bonus_count);
  std::vector<Prospect> now(later.size());

  const auto arrive = [&](uint32_t collected, uint32_t memory, uint32_t state,
                          const Effect& effect) {
    const uint32_t bonus = effect.bonus == 0 || bonus_count == 0 ? 0 : 1U << (effect.bonus - 1);
    const uint32_t next = memory == violated ? violated : judge_.Next(memory, effect.label);
    Prospect prospect;
    if (!effect.is_terminal) {
      prospect = later[((collected | bonus) * memories + next) * states + state];
    }
    prospect.reward += (collected & bonus) != 0 ? world_.usual_reward : effect.reward;
    if (next != memory && next == violated) prospect.risk = 1;
    return prospect;
  };
  const auto best_in = [&](uint32_t collected, uint32_t memory, uint32_t state) {
    const Taste here = memory == violated ? Taste{1, 0} : taste;
    Prospect best;
    for (const uint32_t choice : graph.Choices(state)) {
      Prospect mean;
      for (const uint32_t edge : graph.Edges(choice)) {
        const Prospect after = arrive(collected, memory, graph.target[edge], world_.effects[edge]);
        mean.reward += graph.probability[edge] * after.reward;
        mean.risk += graph.probability[edge] * after.risk;
      }
      if (choice == graph.first_choice[state] || here.Of(mean) > here.Of(best)) best = mean;
    }
    return best;
  };

  for (uint32_t step = 0; step < steps_; ++step) {
    for (size_t layer = 0; layer < now.size() / states; ++layer) {
      const auto collected = static_cast<uint32_t>(layer / memories);
      const auto memory = static_cast<uint32_t>(layer % memories);
      for (const uint32_t state : graph.States()) {
        now[layer * states + state] = best_in(collected, memory, state);
      }
    }
    if (now == later) break;
    std::swap(now, later);
  }
  Prospect total;
  for (const Start& start : world_.starts) {
    const Prospect prospect = arrive(0, 0, start.state, {.label = start.label});
    total.reward += start.probability * prospect.reward;
    total.risk += start.probability * prospect.risk;
  }
  return total;
}

}  // namespace shieldsmith
