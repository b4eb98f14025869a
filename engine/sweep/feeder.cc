#include "engine/sweep/feeder.h"

#include <algorithm>
#include <utility>

#include "engine/agent/experience.h"

namespace shieldsmith {

Feeder::Feeder(const WorldTables& world, const Monitor& monitor, ShieldModel& model, bool is_plain)
    : world_(world),
      monitor_(monitor),
      model_(model),
      is_plain_(is_plain || !monitor.IsInvariant()) {
  if (!is_plain_ && model.Counts() != nullptr) familiar_.resize(world.Outcomes().size());
}

bool Feeder::Feed(std::span<const kernels::LoggedStep> log) {
  if (!familiar_.empty()) return FeedNewsAndRepeats(log);
  if (!is_plain_) {
    FeedWholeTraces(log);
    return true;
  }
  bool has_news = false;
  Recount(world_, log, [&](auto steps) { has_news |= model_.Observe(steps, trail_, true); });
  return has_news;
}

// Nearly every step has been seen before, and only adds one to a count.
bool Feeder::FeedNewsAndRepeats(std::span<const kernels::LoggedStep> log) {
  const uint32_t first_outcome = *world_.Outcomes().begin();
  Familiar* const familiar = familiar_.data();
  bool has_news = false;
  for (auto step = log.begin(); step != log.end();) {
    const AgentStep start = world_.Report(world_.StartBefore(step->OutcomeIndex()));
    has_news |= model_.Observe({&start, 1}, trail_, true);
    const auto first = step;
    for (uint32_t place = start.place;; ++step) {
      Familiar& known = familiar[step->OutcomeIndex() - first_outcome];
      if (known.from == place) {
        ++known.repeats;
        place = known.to;
      } else {
        has_news |= Tell(step == first ? start : world_.Report(step[-1].OutcomeIndex()), *step);
        place = trail_.last.place;
      }
      if (step->IsLast()) break;
    }
    ++step;
  }
  for (const uint32_t outcome : familiar_outcomes_) {
    Familiar& known = familiar[outcome - first_outcome];
    if (known.repeats > 0) {
      model_.Repeat(known.from, world_.Report(outcome), std::exchange(known.repeats, 0));
    }
  }
  return has_news;
}

bool Feeder::Tell(AgentStep before, kernels::LoggedStep logged) {
  const AgentStep step = world_.Report(logged.OutcomeIndex());
  const Observation& seen = world_.Terms().observations[step.observation];
  Familiar& known = familiar_[logged.OutcomeIndex() - *world_.Outcomes().begin()];
  const bool is_harmless =
      !seen.is_final && !seen.is_goal && monitor_.Next(0, step.observation) != monitor_.Violated();
  if (is_harmless && known.from == Familiar().from) {
    known = {before.place, step.place};
    familiar_outcomes_.push_back(logged.OutcomeIndex());
  }
  trail_.last = before;
  return model_.Observe({&step, 1}, trail_, true);
}

void Feeder::FeedWholeTraces(std::span<const kernels::LoggedStep> log) {
  const kernels::Outcome* const outcomes = world_.View().outcomes;
  std::vector<Symbol> symbols(std::min<size_t>(log.size(), kMaxEpisodeSteps) + 1);
  for (auto step = log.begin(); step != log.end();) {
    const AgentStep start = world_.Report(world_.StartBefore(step->OutcomeIndex()));
    symbols.front() = start.symbol;
    auto end = symbols.begin() + (start.symbol == kEndOfTrace ? 0 : 1);
    do {
      *end++ = outcomes[step->OutcomeIndex()].signal;
    } while (!step++->IsLast());
    model_.ObserveTrace(start.observation, {symbols.begin(), end});
  }
}

}  // namespace shieldsmith
