#include "engine/certify/log_gaps.h"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <map>
#include <optional>
#include <set>

#include "engine/base/error.h"
#include "engine/base/printed_values.h"
#include "engine/base/text.h"

namespace shieldsmith {
namespace {

uint32_t StopOf(const StepLog::Episode& episode) { return episode.arrivals.back().state; }

// Normalises a state's name, so that "(3,4)" in --ends matches "(3, 4)" in the log.
std::string WithoutBlanksAfterCommas(std::string_view name) {
  return fmt::to_string(fmt::join(Split(LoggedName(Trim(name)), ","), ","));
}

// Whether each label is a function of the state `shift` steps later. A shifted match counts only if
// states recur often enough to rule out chance. `skips_last` leaves out each episode's last label.
bool LabelsFollowStates(const StepLog& log, int shift, bool skips_last) {
  constexpr size_t kFewestRepeats = 20;
  std::vector<std::optional<uint32_t>> label_of_state(log.states.Size());
  size_t repeats = 0;
  for (const StepLog::Episode& episode : log.episodes) {
    const std::vector<StepLog::Arrival>& arrivals = episode.arrivals;
    for (size_t i = shift < 0 ? 1 : 0; i + (skips_last ? 1 : 0) < arrivals.size(); ++i) {
      if (!arrivals[i].is_label_told) continue;
      std::optional<uint32_t>& label = label_of_state[arrivals[i + shift].state];
      if (label.value_or(arrivals[i].label) != arrivals[i].label) return false;
      repeats += label ? 1 : 0;
      label = arrivals[i].label;
    }
  }
  return shift == 0 || repeats >= kFewestRepeats;
}

// Finds a fragment (an episode without its first rows) that continues no other episode of the log.
// Its first rows may have been dropped because of their outcome, which would bias the counts.
// Fragments at the very top of the file are exempt, as a replay buffer begins in mid-episode.
std::optional<size_t> LineOfLooseFragment(const StepLog& log) {
  std::map<std::pair<size_t, uint32_t>, int64_t> stops;  // episodes by their last step and state
  for (const StepLog::Episode& episode : log.episodes) {
    ++stops[{episode.Length(), episode.arrivals.back().state}];
  }
  std::map<size_t, const StepLog::Episode*> by_line;
  for (const StepLog::Episode& episode : log.episodes) by_line[episode.line] = &episode;
  size_t next_at_top = by_line.begin()->first;
  for (const auto& [line, episode] : by_line) {
    if (line == next_at_top) {
      ++next_at_top;
    } else if (episode->IsFragment() &&
               --stops[{episode->steps_before, episode->arrivals[0].state}] < 0) {
      return line;
    }
  }
  return std::nullopt;
}

}  // namespace

LogEndings::LogEndings(const StepLog& log)
    : log_(log), has_step_from_(log.states.Size()), is_final_(log.states.Size()) {
  for (const StepLog::Episode& episode : log.episodes) {
    longest_ = std::max(longest_, episode.Length());
    for (size_t i = 0; i < episode.StepCount(); ++i) {
      has_step_from_[episode.arrivals[i].state] = true;
    }
  }
  FindFinalStates();

  // The column `terminal` really marks a time limit if it is set in all the longest episodes, even
  // in a state from which other episodes go on.
  bool spares_some = false;
  for (const StepLog::Episode& episode : log.episodes) {
    if (episode.Length() < longest_) continue;
    spares_some |= episode.ending == StepLog::Ending::kCutShort;
    flags_time_limit_ |= IsFlaggedAtLongest(episode) && has_step_from_[StopOf(episode)];
  }
  flags_time_limit_ &= !spares_some;
}

void LogEndings::FindFinalStates() {
  if (log_.final_states.empty()) return;
  std::multimap<std::string, uint32_t> states;
  for (uint32_t state = 0; state < log_.states.Size(); ++state) {
    states.emplace(WithoutBlanksAfterCommas(log_.states[state]), state);
  }
  for (const std::string& name : log_.final_states) {
    auto [found, end] = states.equal_range(WithoutBlanksAfterCommas(name));
    if (found == end) unknown_final_states_.push_back(name);
    for (; found != end; ++found) {
      if (has_step_from_[found->second]) {
        throw InputError(
            fmt::format("--ends names the state {}, but an episode goes on from it", Quoted(name)));
      }
      is_final_[found->second] = true;
    }
  }
}

bool LogEndings::IsFlaggedAtLongest(const StepLog::Episode& episode) const {
  return episode.ending == StepLog::Ending::kTerminal && episode.Length() == longest_;
}

std::optional<bool> LogEndings::Ends(const StepLog::Episode& episode) const {
  if (is_final_[StopOf(episode)]) return true;
  if (episode.ending == StepLog::Ending::kUntold) return std::nullopt;
  if (flags_time_limit_ && IsFlaggedAtLongest(episode)) return std::nullopt;
  return episode.ending == StepLog::Ending::kTerminal && episode.StepCount() > 0;
}

bool LogEndings::MayEnd(const StepLog::Episode& episode) const {
  if (Ends(episode).has_value()) return false;
  const bool is_settled = log_.tells_cuts || !log_.final_states.empty();
  return !is_settled || !has_step_from_[StopOf(episode)] || IsFlaggedAtLongest(episode);
}

std::string LogEndings::Advice() const {
  constexpr size_t kMostNamed = 4;
  std::set<std::string> dead_ends;
  for (const StepLog::Episode& episode : log_.episodes) {
    if (dead_ends.size() < kMostNamed && MayEnd(episode) && !has_step_from_[StopOf(episode)]) {
      dead_ends.insert(Quoted(log_.states[StopOf(episode)]));
    }
  }
  std::string advice =
      flags_time_limit_
          ? fmt::format(
                "the episodes of {} steps are all marked as ended, even where others go "
                "on. That is a time limit, so they count as cut short, which raises the "
                "bound. Name the final states with --ends (ends= in Python)",
                longest_)
          : "the log does not tell whether some episodes ended, so they count as cut short, which "
            "raises the bound. Add a column 'terminal', or name the final states with --ends "
            "(ends= in Python). If 'done' never marks a time limit, say --columns terminal=done";
  if (dead_ends.empty()) return advice;
  return advice + fmt::format(". No episode goes on from {}", fmt::join(dead_ends, ", "));
}

std::vector<std::string> LogEndings::Warnings(uint64_t steps) const {
  std::vector<std::string> warnings;
  warnings.reserve(unknown_final_states_.size() + 1);
  for (const std::string& name : unknown_final_states_) {
    warnings.push_back(fmt::format("--ends names {}, which is no state of the log", Quoted(name)));
  }
  if (log_.tells_cuts || flags_time_limit_ || steps <= longest_) return warnings;
  // If the state includes the time, a time limit looks like a terminal state. So warn of a state in
  // which only episodes of the greatest length terminate.
  std::vector<bool> ends_sooner = is_final_;
  for (const StepLog::Episode& episode : log_.episodes) {
    if (episode.Length() < longest_ && Ends(episode) == true) ends_sooner[StopOf(episode)] = true;
  }
  const auto suspect = std::ranges::find_if(log_.episodes, [&](const StepLog::Episode& episode) {
    return IsFlaggedAtLongest(episode) && !ends_sooner[StopOf(episode)];
  });
  if (suspect == log_.episodes.end()) return warnings;
  warnings.push_back(
      fmt::format("episodes are marked as ended in {0} only at step {1}, and none is longer. If "
                  "that is a time limit, the certificate holds for {1} steps only. A column "
                  "'truncated' or --ends settles it",
                  Quoted(log_.states[StopOf(*suspect)]), longest_));
  return warnings;
}

LogLabels::LogLabels(const StepLog& log, const Monitor& monitor)
    : log_(log), monitor_(monitor), labels_(log.states.Size()) {
  if (log.has_transition_labels || log.episodes.empty()) return;
  std::map<std::vector<uint32_t>, uint32_t> by_effect;
  std::vector<uint32_t> first_alike;
  for (uint32_t label = 0; label < log.labels.Size(); ++label) {
    std::vector<uint32_t> effect(monitor.MemoryCount());
    for (uint32_t memory = 0; memory < effect.size(); ++memory) {
      effect[memory] = monitor.Next(memory, label);
    }
    first_alike.push_back(by_effect.try_emplace(std::move(effect), label).first->second);
  }
  for (const StepLog::Episode& episode : log.episodes) {
    for (const StepLog::Arrival& arrival : episode.arrivals) {
      if (!arrival.is_label_told && &arrival == episode.arrivals.data()) continue;
      labels_[arrival.state].insert(first_alike[arrival.label]);
    }
  }
}

std::set<uint32_t> LogLabels::MonitorStatesAtStart(const StepLog::Arrival& start) const {
  if (start.is_label_told) return {monitor_.Next(0, start.label)};
  std::set<uint32_t> possible;
  for (const uint32_t label : labels_[start.state]) possible.insert(monitor_.Next(0, label));
  // If the state's label varies or is never shown, the start may also have had the empty label.
  if (possible.size() != 1) possible.insert(monitor_.Next(0, log_.labels.Find("")));
  return possible;
}

bool LogLabels::IsInDoubt(const StepLog::Arrival& arrival, uint32_t monitor_state) const {
  const uint32_t as_blank = monitor_.Next(monitor_state, arrival.label);
  return !arrival.is_label_told && as_blank != monitor_.Violated() &&
         std::ranges::any_of(labels_[arrival.state], [&](uint32_t label) {
           return monitor_.Next(monitor_state, label) != as_blank;
         });
}

void CheckLabelsAreOfArrivals(const StepLog& log) {
  if (!log.shows_states || !log.has_label_column || log.has_transition_labels) return;
  const bool is_late = log.lacks_start_labels;
  if (LabelsFollowStates(log, 0, !is_late) ||
      !LabelsFollowStates(log, is_late ? -1 : 1, !is_late)) {
    return;
  }
  throw InputError(
      is_late
          ? "each label is fixed by its row's observation, and not by the next observation. In "
            "a list of transitions the label must be that of the state arrived in. Log that "
            "one. If a label does tell of the step itself, say --transition-labels"
          : "each label is fixed by the observation of the row below, and not by that of its "
            "own row. With a row for each observation, the label must be that row's. Log it "
            "there. If a label does tell of the step that led to its row, say --transition-labels");
}

void RefuseFragment(size_t line, std::string_view why) {
  throw InputError(fmt::format(
      "the column 'step' shows that the episode in line {} lacks its first rows, {}. Log whole "
      "episodes, each under one name. If that column does not count the steps of each episode, "
      "leave it out with --columns step=",
      line, why));
}

void CheckFragments(const StepLog& log, const Monitor& monitor) {
  const auto fragment = std::ranges::find_if(log.episodes, &StepLog::Episode::IsFragment);
  if (fragment == log.episodes.end()) return;
  if (std::ranges::all_of(log.episodes, &StepLog::Episode::IsFragment)) {
    RefuseFragment(fragment->line, "as do all others");
  }
  if (!monitor.IsInvariant()) {
    RefuseFragment(fragment->line, "so the formula's memory is unknown there");
  }
  if (const auto line = LineOfLooseFragment(log)) {
    RefuseFragment(*line, "and no other piece has them");
  }
}

}  // namespace shieldsmith
