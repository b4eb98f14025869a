#include "engine/sweep/log_feeder.h"

#include <algorithm>
#include <utility>

namespace shieldsmith {

LogFeeder::LogFeeder(const WorldTables& world, const Monitor& monitor, bool takes_shortcuts)
    : world_(world),
      monitor_(monitor),
      takes_shortcuts_(takes_shortcuts),
      decoder_(world, monitor),
      first_key_(kernels::LoggedStep::Of(*world.Outcomes().begin(), false).bits) {}

bool LogFeeder::Feed(Log log, uint32_t episodes, Method& method) {
  if (log.empty()) return false;
  if (takes_shortcuts_ && method.TakesRepeats()) return FeedCountingRepeats(log, episodes, method);
  if (TraceTaker* taker = takes_shortcuts_ ? method.ForTraces() : nullptr) {
    FeedTraces(log, *taker);
    return true;
  }
  bool is_news = false;
  DecodeLog(world_, monitor_, log, [&](const AgentStep& step, const kernels::Outcome&) {
    is_news |= method.Observe(step, episode_);
  });
  return is_news;
}

bool LogFeeder::FeedCountingRepeats(Log log, uint32_t episodes, Method& method) {
  const bool is_first_log = counts_.empty();
  counts_.resize(size_t{2} * world_.Outcomes().size(), kInspect);
  repeats_from_.resize(counts_.size(), kNoRepeats);

  bool is_news = ObserveStartBefore(log.front(), method);
  if (is_first_log && world_.Source().starts.size() == 1) {
    counts_starts_ = method.AllowRepeats(episode_.last, episode_.last);
    if (counts_starts_) repeated_keys_.push_back(0);  // a world's first outcome is its start
  }
  if (counts_starts_) counts_[0] += episodes - 1;

  uint32_t* const counts = counts_.data();
  const size_t first_key = first_key_;
  const bool minds_place = method.Parts().learns_model;
#pragma GCC unroll 4
  for (const kernels::LoggedStep& step : log) {
    uint32_t& count = counts[step.bits - first_key];
    if (count < kInspect || (!minds_place && RepeatsSpentBonus(step))) [[likely]] {
      ++count;
    } else {
      is_news |= Inspect(log, static_cast<size_t>(&step - log.data()), method);
    }
  }
  // The experience counts violations as repeats too, and those may be news. An estimator's repeats
  // can wait for the next rebuild, unless a count might overflow.
  unflushed_steps_ += log.size();
  if (method.Parts().reads_experience || unflushed_steps_ > kInspect / 2) is_news |= Flush(method);
  return is_news;
}

// Whether a known step revisits a tile whose bonus this episode has collected. Such steps are so
// common that decoding each in Inspect would take most of the feeder's time.
bool LogFeeder::RepeatsSpentBonus(kernels::LoggedStep step) const {
  return decoder_.HasCollected(step) && !step.IsLast() && repeats_from_[KeyOf(step)] != kNoRepeats;
}

bool LogFeeder::ObserveStartBefore(kernels::LoggedStep first, Method& method) {
  return method.Observe(decoder_.Start(world_.StartBefore(OutcomeOf(first))), episode_);
}

// Decides whether a step is a repeat after all, and otherwise has the method observe it.
bool LogFeeder::Inspect(Log log, size_t index, Method& method) {
  const kernels::LoggedStep logged = log[index];
  const size_t key = KeyOf(logged);
  const bool is_first = index == 0 || log[index - 1].IsLast();
  const OutcomeId previous =
      is_first ? world_.StartBefore(OutcomeOf(logged)) : OutcomeOf(log[index - 1]);
  // An outcome tells the state that its step began in. A model also tells that state's places
  // apart, and the experience also tells a bonus from the usual reward.
  const bool minds_place = method.Parts().learns_model;
  const bool minds_bonus =
      method.Parts().reads_experience && world_.OutcomeAt(OutcomeOf(logged)).BonusBit() != 0;
  const uint32_t from = minds_place ? world_.PlaceAfter(previous) : 0;
  const bool is_before_start = logged.IsLast() && !counts_starts_;

  bool is_news = false;
  AgentStep step = decoder_.Step(logged);
  if (from == repeats_from_[key] && !(minds_bonus && step.reward != world_.UsualReward())) {
    ++counts_[key];
  } else {
    const AgentStep before = world_.StepOf(previous);
    episode_.MoveTo(before);
    is_news = method.Observe(step, episode_);
    if (minds_bonus) step.reward = world_.UsualReward();
    if (repeats_from_[key] == kNoRepeats && method.AllowRepeats(before, step)) {
      repeats_from_[key] = from;
      repeated_keys_.push_back(key);
      const bool always_repeats = !minds_bonus && (!minds_place || IsOnlyPlaceOfItsState(from));
      if (always_repeats && !is_before_start) counts_[key] = 0;
    }
  }
  if (is_before_start && index + 1 < log.size()) {
    is_news |= ObserveStartBefore(log[index + 1], method);
  }
  return is_news;
}

bool LogFeeder::Flush(Method& method) {
  if (std::exchange(unflushed_steps_, 0) == 0) return false;
  std::vector<uint32_t> repeats(repeated_keys_.size());
  for (size_t i = 0; i < repeats.size(); ++i) {
    uint32_t& count = counts_[repeated_keys_[i]];
    repeats[i] = count & ~kInspect;
    count &= kInspect;
  }
  return method.ObserveRepeats(repeats);
}

// A world's places are sorted by state, so only the neighbours can have the same one.
bool LogFeeder::IsOnlyPlaceOfItsState(uint32_t place) const {
  const std::vector<Place>& places = world_.GetVocabulary().places;
  const auto differs = [&](size_t other) {
    return other >= places.size() || places[other].state != places[place].state;
  };
  return (place == 0 || differs(place - 1)) && differs(place + 1);
}

void LogFeeder::FeedTraces(Log log, TraceTaker& taker) const {
  const kernels::Outcome* const outcomes = world_.View().outcomes;
  std::vector<Symbol> symbols(std::min<size_t>(log.size(), kMaxEpisodeSteps) + 1);
  for (auto step = log.begin(); step != log.end();) {
    const AgentStep start = world_.StepOf(world_.StartBefore(OutcomeOf(*step)));
    symbols.front() = start.symbol;
    auto end = symbols.begin() + (start.symbol == kEndOfTrace ? 0 : 1);
    do {
      *end++ = outcomes[step->OutcomeIndex()].signal;
    } while (!step++->IsLast());
    taker.ObserveTrace(start.observation, {symbols.begin(), end});
  }
}

}  // namespace shieldsmith
