#include "engine/formats/missing_rows.h"

#include <fmt/format.h>

#include <algorithm>
#include <vector>

#include "engine/formats/step_numbers.h"

namespace shieldsmith {
namespace {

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

}  // namespace

// One count may run through all the episodes of an environment, or else each counts for itself.
void CheckStepNumbers(std::span<const EpisodeRows> episodes, const StepCells& cells, StepLog& log,
                      LogComplaints& complaints) {
  const std::vector<std::vector<double>> lists = ByEpisode(episodes, &StepRow::number);
  const bool shows_pieces = cells.MarksEnds() && cells.Has(ColumnRole::kObservation);
  const StepNumbers of_all(lists, cells.LinksRows());
  for (size_t first = 0, end = 0; first < episodes.size(); first = end) {
    while (end < episodes.size() && episodes[end].environment == episodes[first].environment) ++end;
    const StepNumbers own({&lists[first], end - first}, cells.LinksRows());
    const StepNumbers& numbers = own.RunThrough() ? own : of_all;
    for (size_t i = first; i < end; ++i) {
      CheckNoRowIsSkipped(episodes[i], numbers, complaints);
      StepLog::Episode& episode = log.episodes[i];
      if (!numbers.RunThrough()) {
        episode.steps_before = numbers.StepsBefore(lists[i].front());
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

}  // namespace shieldsmith
