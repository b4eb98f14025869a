#include "engine/certify/log_endings.h"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <map>
#include <set>

#include "engine/base/error.h"
#include "engine/base/printed_values.h"
#include "engine/base/text.h"

namespace shieldsmith {
namespace {

uint32_t StopOf(const StepLog::Episode& episode) { return episode.arrivals.back().state; }

// So that "(3,4)" finds "(3, 4)".
std::string WithoutBlanksAfterCommas(std::string_view name) {
  return fmt::to_string(fmt::join(Split(LoggedName(Trim(name)), ","), ","));
}

}  // namespace

LogEndings::LogEndings(const StepLog& log)
    : log_(log), is_passed_(log.states.Size()), is_final_(log.states.Size()) {
  for (const StepLog::Episode& episode : log.episodes) {
    longest_ = std::max(longest_, episode.Length());
    for (size_t i = 0; i < episode.StepCount(); ++i) is_passed_[episode.arrivals[i].state] = true;
  }
  FindFinalStates();

  // The flag marks a time limit if all the longest episodes have it, even where others go on.
  bool spares_some = false;
  for (const StepLog::Episode& episode : log.episodes) {
    if (episode.Length() < longest_) continue;
    spares_some |= episode.ending == StepLog::Ending::kCutShort;
    flags_time_limit_ |= IsFlaggedAtLongest(episode) && is_passed_[StopOf(episode)];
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
      if (is_passed_[found->second]) {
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
  return !is_settled || !is_passed_[StopOf(episode)] || IsFlaggedAtLongest(episode);
}

std::string LogEndings::Advice() const {
  constexpr size_t kMostNamed = 4;
  std::set<std::string> dead_ends;
  for (const StepLog::Episode& episode : log_.episodes) {
    if (dead_ends.size() < kMostNamed && MayEnd(episode) && !is_passed_[StopOf(episode)]) {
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
  // Where the state holds the time, a time limit looks like an end.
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

}  // namespace shieldsmith
