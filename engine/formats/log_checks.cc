#include "engine/formats/log_checks.h"

#include <fmt/format.h>

#include <algorithm>
#include <utility>

#include "engine/base/text.h"
#include "engine/spec/spec_warnings.h"

namespace shieldsmith {
namespace {

// How often episodes begin in a state, pass through it, and stop there.
struct Traffic {
  size_t begins = 0;
  size_t passes = 0;
  size_t stops = 0;

  bool LooksFinal() const { return stops > 0 && passes == 0; }
};

uint32_t FirstStateOf(const StepLog::Episode* episode) { return episode->arrivals.front().state; }
uint32_t LastStateOf(const StepLog::Episode* episode) { return episode->arrivals.back().state; }

class ResetSearch {
 public:
  explicit ResetSearch(const StepLog& log) : log_(log), traffic_(log.states.Size()) {
    for (const StepLog::Episode& episode : log.episodes) {
      if (episode.IsFragment() || episode.StepCount() == 0) continue;
      episodes_.push_back(&episode);
      ++traffic_[FirstStateOf(&episode)].begins;
      ++traffic_[LastStateOf(&episode)].stops;
      for (size_t i = 1; i < episode.StepCount(); ++i) ++traffic_[episode.arrivals[i].state].passes;
    }
    std::ranges::stable_sort(episodes_, {}, [](const StepLog::Episode* episode) {
      return std::pair(episode->environment, episode->line);
    });
  }

  // Each episode takes up where the one before stopped.
  std::optional<ResetSign> InAChain() const {
    if (episodes_.size() < kEpisodesForCertainty) return std::nullopt;
    size_t moves = 0;
    for (size_t i = 1; i < episodes_.size(); ++i) {
      if (episodes_[i]->environment != episodes_[i - 1]->environment) continue;
      if (FirstStateOf(episodes_[i]) != LastStateOf(episodes_[i - 1])) return std::nullopt;
      moves += FirstStateOf(episodes_[i]) == LastStateOf(episodes_[i]) ? 0 : 1;
    }
    return moves < kEpisodesForCertainty ? std::nullopt : std::optional(Sign(episodes_[1], true));
  }

  // The same where the episodes of several environments are mixed, by the final states alone.
  std::optional<ResetSign> InFirstRows() const {
    const auto suspect = std::ranges::find_if(
        episodes_, [&](auto episode) { return traffic_[FirstStateOf(episode)].LooksFinal(); });
    if (suspect == episodes_.end() || suspect == episodes_.begin()) return std::nullopt;
    size_t taken_up = 0;
    for (const Traffic& state : traffic_) taken_up += std::min(state.begins, state.stops);
    if (3 * taken_up < episodes_.size()) return std::nullopt;
    return Sign(*suspect, 10 * taken_up >= 9 * episodes_.size());
  }

  // All episodes but the last stop in a start, where few other steps lead.
  std::optional<ResetSign> InLastRows() const {
    Traffic all;
    Traffic in_starts;
    for (const Traffic& state : traffic_) {
      for (Traffic* sum : {&all, &in_starts}) {
        sum->passes += state.passes;
        sum->stops += state.stops;
        if (state.begins == 0) break;
      }
    }
    if (all.stops < 2 || in_starts.stops + 1 < all.stops || 2 * in_starts.passes >= all.passes ||
        traffic_[LastStateOf(episodes_.front())].begins == 0) {
      return std::nullopt;
    }
    return ResetSign{episodes_.front()->line,
                     fmt::format("this episode stops in the start {}, and so do the others. If an "
                                 "automatic reset led there, log each episode up to its own last "
                                 "observation",
                                 Quoted(log_.states[LastStateOf(episodes_.front())])),
                     false};
  }

 private:
  static constexpr size_t kEpisodesForCertainty = 10;

  ResetSign Sign(const StepLog::Episode* episode, bool is_certain) const {
    return {episode->line,
            fmt::format("this episode begins in {}, where another one stopped. Remove the rows of "
                        "automatic resets, or number the pieces of an episode in a column 'step'",
                        Quoted(log_.states[FirstStateOf(episode)])),
            is_certain};
  }

  const StepLog& log_;
  std::vector<Traffic> traffic_;
  std::vector<const StepLog::Episode*> episodes_;  // by environment, in the order of the file
};

}  // namespace

std::vector<std::string> ActionWarnings(const Names& actions) {
  constexpr uint32_t kMostCompared = 500;
  for (uint32_t later = 1; later < std::min(actions.Size(), kMostCompared); ++later) {
    for (uint32_t earlier = 0; earlier < later; ++earlier) {
      if (!IsNearMiss(actions[later], actions[earlier])) continue;
      return {fmt::format("{} and {} count as two actions. If they are one, spell them alike",
                          Quoted(actions[earlier]), Quoted(actions[later]))};
    }
  }
  return {};
}

std::optional<ResetSign> FindLoggedReset(const StepLog& log) {
  const ResetSearch search(log);
  if (auto sign = search.InAChain()) return sign;
  if (auto sign = search.InFirstRows()) return sign;
  return search.InLastRows();
}

bool MaskCheck::Agrees(uint32_t state, std::string_view mask, std::optional<size_t> action) {
  if (state >= records_.size()) records_.resize(state + 1);
  Record& record = records_[state];
  if (record.mask.empty()) record.mask = mask;
  if (action && std::ranges::count(record.taken, *action) == 0) record.taken.push_back(*action);
  return (mask.empty() || mask == record.mask) &&
         std::ranges::none_of(record.taken, [&](size_t taken) {
           return taken < record.mask.size() && record.mask[taken] == '0';
         });
}

std::string MaskCheck::Complaint(std::string_view state) {
  return fmt::format(
      "the action mask of state {} varies, or forbids an action that was taken there, so a shield "
      "cannot count on its safest action",
      Quoted(state));
}

}  // namespace shieldsmith
