#include "engine/formats/log_checks.h"

#include <fmt/format.h>

#include <algorithm>
#include <cassert>
#include <cmath>
#include <utility>
#include <vector>

#include "engine/base/text.h"
#include "engine/spec/spec_warnings.h"

namespace shieldsmith {
namespace {

class StepNumbers {
 public:
  // Infers how the column `step` counts, from episodes whose rows are in ascending order. If
  // `rows_are_linked` (each has a next state), the numbers may rise by any fixed stride.
  StepNumbers(std::span<const EpisodeRows> episodes, bool rows_are_linked) {
    double least_rise = HUGE_VAL;
    std::vector<std::pair<double, double>> ranges;
    for (const EpisodeRows& episode : episodes) {
      const std::vector<StepRow>& rows = episode.rows;
      ranges.emplace_back(rows.front().number, rows.back().number);
      for (size_t i = 1; i < rows.size(); ++i) {
        least_rise = std::min(least_rise, rows[i].number - rows[i - 1].number);
      }
    }
    if (least_rise < 1 || (rows_are_linked && std::isfinite(least_rise))) stride_ = least_rise;
    std::ranges::sort(ranges);
    first_ = std::min(ranges.front().first, stride_);
    const auto breaks_off = [&](const auto& range, const auto& next) {
      return next.first == range.first || next.first < range.second ||
             SkipsARow(range.second, next.first);
    };
    // A global loop counter also counts automatic resets, so it skips one number between episodes.
    const auto lacks_a_reset = [&](const auto& range, const auto& next) {
      return next.first - range.second != 2 * stride_;
    };
    run_through_ =
        (ranges.size() > 1 && std::ranges::adjacent_find(ranges, breaks_off) == ranges.end()) ||
        (ranges.size() > 2 && std::ranges::adjacent_find(ranges, lacks_a_reset) == ranges.end());
  }

  // The factor of 1.5 allows for rounding, as the column may hold times in seconds.
  bool SkipsARow(double number, double next) const { return next - number > 1.5 * stride_; }

  // Whether the numbers count on across episodes, and so cannot show where an episode starts.
  bool RunThrough() const { return run_through_; }

  // How many steps precede the row with `number`. Episodes count from 0, or all of them from 1.
  size_t StepsBefore(double number) const {
    constexpr double kMost = 1e15;
    if (number == first_) return 0;
    return static_cast<size_t>(std::clamp(std::round((number - first_) / stride_), 1.0, kMost));
  }

 private:
  double stride_ = 1;
  double first_;
  bool run_through_ = false;
};

constexpr const char* kWithoutSteps =
    "If that column does not count the steps of each episode, "
    "leave it out with --columns step=";

void CheckNoRowIsSkipped(const EpisodeRows& episode, const StepNumbers& numbers,
                         LogComplaints& complaints) {
  const auto gap = std::ranges::adjacent_find(
      episode.rows,
      [&](const StepRow& a, const StepRow& b) { return numbers.SkipsARow(a.number, b.number); });
  if (gap == episode.rows.end()) return;
  complaints.Doubt(gap[1].line,
                   fmt::format("the column 'step' shows that a row is missing before this one. {}",
                               kWithoutSteps));
}

void WarnOfFragment(size_t line, LogComplaints& complaints) {
  complaints.Warn(
      line,
      fmt::format("the column 'step' shows that this episode lacks its first rows. "
                  "Such fragments {}. {}",
                  complaints.Use() == LogUse::kModel ? "are learned as if they were starts"
                                                     : "count with their steps, but not as starts",
                  kWithoutSteps));
}

// How often episodes begin in a state, pass through it, and stop there.
struct Traffic {
  size_t begins = 0;
  size_t passes = 0;
  size_t stops = 0;

  bool LooksFinal() const { return stops > 0 && passes == 0; }
};

uint32_t FirstStateOf(const StepLog::Episode* episode) { return episode->arrivals.front().state; }
uint32_t LastStateOf(const StepLog::Episode* episode) { return episode->arrivals.back().state; }

struct ResetSign {
  size_t line;
  std::string cause;
  bool is_certain = false;
};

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

  // Detects resets logged as an episode's first step: each episode begins where the last stopped.
  std::optional<ResetSign> InAChain() const {
    if (episodes_.size() < kEpisodesForCertainty) return std::nullopt;
    size_t moves = 0;
    for (size_t i = 1; i < episodes_.size(); ++i) {
      if (episodes_[i]->environment != episodes_[i - 1]->environment) continue;
      if (FirstStateOf(episodes_[i]) != LastStateOf(episodes_[i - 1])) return std::nullopt;
      moves += FirstStateOf(episodes_[i]) == LastStateOf(episodes_[i]) ? 0 : 1;
    }
    return moves < kEpisodesForCertainty ? std::nullopt
                                         : std::optional(Sign(episodes_[1], /*is_certain=*/true));
  }

  // Detects resets logged as first steps when environments are interleaved, so that order is no
  // help: episodes begin in states that otherwise only end episodes.
  std::optional<ResetSign> InFirstRows() const {
    const auto suspect = std::ranges::find_if(
        episodes_, [&](auto episode) { return traffic_[FirstStateOf(episode)].LooksFinal(); });
    if (suspect == episodes_.end() || suspect == episodes_.begin()) return std::nullopt;
    size_t taken_up = 0;
    for (const Traffic& state : traffic_) taken_up += std::min(state.begins, state.stops);
    if (3 * taken_up < episodes_.size()) return std::nullopt;
    return Sign(*suspect, 10 * taken_up >= 9 * episodes_.size());
  }

  // Detects resets logged as an episode's last step: all episodes but one stop in a start state,
  // though few other steps lead to one.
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
                                 Quoted(log_.states[LastStateOf(episodes_.front())]))};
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

// The column `step` may restart in each episode, or count on through all of an environment's.
void CheckStepNumbers(std::span<const EpisodeRows> episodes, const StepCells& cells, StepLog& log,
                      LogComplaints& complaints) {
  assert(!episodes.empty() && episodes.size() == log.episodes.size());
  const bool shows_pieces = cells.MarksEnds() && cells.Has(ColumnRole::kObservation);
  const StepNumbers of_all(episodes, cells.LinksRows());
  for (size_t first = 0, end = 0; first < episodes.size(); first = end) {
    while (end < episodes.size() && episodes[end].environment == episodes[first].environment) ++end;
    const StepNumbers own =
        end - first == episodes.size()
            ? of_all
            : StepNumbers(episodes.subspan(first, end - first), cells.LinksRows());
    const StepNumbers& numbers = own.RunThrough() ? own : of_all;
    for (size_t i = first; i < end; ++i) {
      CheckNoRowIsSkipped(episodes[i], numbers, complaints);
      StepLog::Episode& episode = log.episodes[i];
      if (!numbers.RunThrough()) {
        episode.steps_before = numbers.StepsBefore(episodes[i].rows.front().number);
      } else if (i > first && shows_pieces && !log.episodes[i - 1].is_marked_as_over &&
                 log.episodes[i - 1].arrivals.back().state == episode.arrivals.front().state) {
        episode.steps_before = log.episodes[i - 1].Length();
      }
      if (episode.IsFragment()) WarnOfFragment(episode.line, complaints);
    }
  }
}

void CheckStops(std::span<const EpisodeRows> episodes, const StepLog& log,
                LogComplaints& complaints) {
  if (std::ranges::any_of(log.episodes, &StepLog::Episode::IsFragment)) return;
  size_t longest = 0;
  size_t last_line = 0;
  for (const EpisodeRows& episode : episodes) {
    longest = std::max(longest, episode.rows.size());
    last_line = std::max(last_line, episode.rows.back().line);
  }
  const size_t unmarked =
      std::ranges::count(log.episodes, false, &StepLog::Episode::is_marked_as_over);
  const size_t last_lines = std::max<size_t>(unmarked, log.environments.Size());
  for (size_t i = 0; i < episodes.size(); ++i) {
    const std::vector<StepRow>& rows = episodes[i].rows;
    const bool outlasts_log = rows.back().line + last_lines > last_line;
    if (log.episodes[i].is_marked_as_over || rows.size() == longest || outlasts_log) continue;
    complaints.Warn(rows.back().line,
                    "this episode stops early, and no column says why. If its last rows were lost, "
                    "so is the risk in them. If it was cut short, say so in a column 'truncated'");
  }
}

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

void CheckNoResetIsLogged(const StepLog& log, LogComplaints& complaints) {
  const ResetSearch search(log);
  for (const auto& sign : {search.InAChain(), search.InFirstRows(), search.InLastRows()}) {
    if (!sign) continue;
    return sign->is_certain ? complaints.Doubt(sign->line, sign->cause)
                            : complaints.Warn(sign->line, sign->cause);
  }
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
