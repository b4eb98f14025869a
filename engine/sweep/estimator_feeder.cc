#include "engine/sweep/estimator_feeder.h"

#include <algorithm>
#include <utility>

#include "engine/method/settings.h"
#include "engine/sweep/recount.h"
#include "engine/sweep/repeat_counts.h"

namespace shieldsmith {

EstimatorFeeder::EstimatorFeeder(const WorldTables& world, const Monitor& monitor, Estimator& model,
                                 bool is_plain)
    : world_(world),
      monitor_(monitor),
      model_(model),
      repeat_taker_(is_plain || !monitor.IsInvariant() ? nullptr : model.ForRepeats()),
      trace_taker_(is_plain || !monitor.IsInvariant() ? nullptr : model.ForTraces()),
      first_key_(kernels::LoggedStep::Of(*world.Outcomes().begin(), false).bits) {
  if (repeat_taker_ == nullptr) return;
  repeats_.resize(size_t{2} * world.Outcomes().size(), kNeedsLook);
  from_.resize(repeats_.size(), kNowhere);
}

bool EstimatorFeeder::Feed(std::span<const kernels::LoggedStep> log, uint32_t episodes) {
  if (repeat_taker_ != nullptr) return FeedNewsAndRepeats(log, episodes);
  if (trace_taker_ != nullptr) {
    FeedWholeTraces(log);
    return true;
  }
  bool has_news = false;
  Recount(world_, log, [&](auto steps) { has_news |= model_.Observe(steps, trail_, true); });
  return has_news;
}

bool EstimatorFeeder::FeedNewsAndRepeats(std::span<const kernels::LoggedStep> log,
                                         uint32_t episodes) {
  if (log.empty()) return false;
  const AgentStep start = StartBefore(log.front());
  bool has_news = model_.Observe({&start, 1}, trail_, true);
  if (auto repeat = RepeatOf(Place::kUnknown, start);
      repeat && world_.Source().starts.size() == 1) {
    repeats_start_ = true;
    repeat->times = episodes - 1;
    repeat_taker_->ObserveRepeats({&*repeat, 1});
  }
  has_news |=
      CountRepeats(log, repeats_, first_key_, [&](size_t index) { return LookAt(log, index); });
  untold_steps_ += log.size();
  if (untold_steps_ > kNeedsLook / 2) TellRepeats();  // before a count can overflow
  return has_news;
}

bool EstimatorFeeder::LookAt(std::span<const kernels::LoggedStep> log, size_t index) {
  const kernels::LoggedStep step = log[index];
  const bool is_first = index == 0 || log[index - 1].IsLast();
  const AgentStep before =
      is_first ? StartBefore(step) : world_.Report(log[index - 1].OutcomeIndex());
  bool has_news = before.place != from_[KeyOf(step)] && Tell(before, step);
  if (step.IsLast() && !repeats_start_ && index + 1 < log.size()) {
    const AgentStep start = StartBefore(log[index + 1]);
    has_news |= model_.Observe({&start, 1}, trail_, true);
  }
  return has_news;
}

bool EstimatorFeeder::Tell(const AgentStep& before, kernels::LoggedStep logged) {
  const AgentStep step = world_.Report(logged.OutcomeIndex());
  const size_t key = KeyOf(logged);
  --repeats_[key];  // it was none
  trail_.last = before;
  const bool has_news = model_.Observe({&step, 1}, trail_, true);
  if (const auto repeat = from_[key] == kNowhere ? RepeatOf(before.place, step) : std::nullopt) {
    from_[key] = before.place;
    familiar_.push_back({key, *repeat});
    const bool needs_start = logged.IsLast() && !repeats_start_;
    if (IsOnlyPlaceOfItsState(before.place) && !needs_start) repeats_[key] &= ~kNeedsLook;
  }
  return has_news;
}

// Without a branch, as there is no telling which steps came up.
void EstimatorFeeder::TellRepeats() {
  if (std::exchange(untold_steps_, 0) == 0) return;
  std::vector<StepCounts::Repeat> repeats(familiar_.size());
  size_t count = 0;
  for (const auto& [key, repeat] : familiar_) {
    const uint32_t times = repeats_[key] & ~kNeedsLook;
    repeats_[key] -= times;
    repeats[count] = {repeat.pair, repeat.to, times};
    count += times > 0 ? 1 : 0;
  }
  repeat_taker_->ObserveRepeats(std::span(repeats).first(count));
}

AgentStep EstimatorFeeder::StartBefore(kernels::LoggedStep first) const {
  return world_.Report(world_.StartBefore(first.OutcomeIndex()));
}

std::optional<StepCounts::Repeat> EstimatorFeeder::RepeatOf(uint32_t place, const AgentStep& step) {
  if (monitor_.Next(0, step.observation) == monitor_.Violated()) return std::nullopt;
  return repeat_taker_->RepeatOf(place, step);
}

// An outcome tells the state that it came from. A world's places are sorted by state.
bool EstimatorFeeder::IsOnlyPlaceOfItsState(uint32_t place) const {
  const std::vector<Place>& places = world_.Terms().places;
  const auto differs = [&](size_t other) {
    return other >= places.size() || places[other].state != places[place].state;
  };
  return (place == 0 || differs(place - 1)) && differs(place + 1);
}

void EstimatorFeeder::FeedWholeTraces(std::span<const kernels::LoggedStep> log) {
  const kernels::Outcome* const outcomes = world_.View().outcomes;
  std::vector<Symbol> symbols(std::min<size_t>(log.size(), kMaxEpisodeSteps) + 1);
  for (auto step = log.begin(); step != log.end();) {
    const AgentStep start = StartBefore(*step);
    symbols.front() = start.symbol;
    auto end = symbols.begin() + (start.symbol == kEndOfTrace ? 0 : 1);
    do {
      *end++ = outcomes[step->OutcomeIndex()].signal;
    } while (!step++->IsLast());
    trace_taker_->ObserveTrace(start.observation, {symbols.begin(), end});
  }
}

}  // namespace shieldsmith
