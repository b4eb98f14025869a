#include "engine/certify/log_fragments.h"

#include <fmt/format.h>

#include <algorithm>
#include <map>

#include "engine/base/error.h"

namespace shieldsmith {
namespace {

// One that no other piece leads up to. Its first rows may have been lost for how they went, unless
// the log itself begins there, as a replay buffer does.
std::optional<size_t> LineOfLooseFragment(const StepLog& log) {
  std::map<std::pair<size_t, uint32_t>, int64_t> stops;  // by step and state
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

void RefuseFragment(size_t line, std::string_view why) {
  throw InputError(fmt::format(
      "the column 'step' shows that the episode in line {} lacks its first rows, {}. Log whole "
      "episodes, each under one name. If that column does not count the steps of each episode, "
      "leave it out with --columns step=",
      line, why));
}

void CheckFragments(const StepLog& log, const Monitor& judge) {
  const auto fragment = std::ranges::find_if(log.episodes, &StepLog::Episode::IsFragment);
  if (fragment == log.episodes.end()) return;
  if (std::ranges::all_of(log.episodes, &StepLog::Episode::IsFragment)) {
    RefuseFragment(fragment->line, "as do all others");
  }
  if (!judge.IsInvariant()) {
    RefuseFragment(fragment->line, "so the formula's memory is unknown there");
  }
  if (const auto line = LineOfLooseFragment(log)) {
    RefuseFragment(*line, "and no other piece has them");
  }
}

}  // namespace shieldsmith
