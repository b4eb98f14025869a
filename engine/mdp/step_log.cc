#include "engine/mdp/step_log.h"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <iterator>

#include "engine/base/text.h"

namespace shieldsmith {
namespace {

std::string ListOfColumns(const std::vector<std::string>& names) {
  constexpr size_t kMostListed = 12;
  std::vector<std::string> listed;
  for (size_t i = 0; i < std::min(names.size(), kMostListed); ++i) {
    listed.push_back(Quoted(names[i]));
  }
  if (names.size() > kMostListed) {
    listed.push_back(fmt::format("{} more", names.size() - kMostListed));
  }
  const std::string last = listed.back();
  listed.pop_back();
  return listed.empty() ? last : fmt::format("{} and {}", fmt::join(listed, ", "), last);
}

std::string CountOf(size_t count, std::string_view noun) {
  return fmt::format("{} {}{}", count, noun, count == 1 ? "" : "s");
}

std::string DescribeEpisodes(const StepLog& log) {
  const auto [shortest, longest] =
      std::ranges::minmax_element(log.episodes, {}, &StepLog::Episode::Duration);
  std::string text = fmt::format("Read {} of ", CountOf(log.episodes.size(), "episode"));
  if (shortest->Duration() < longest->Duration()) {
    text += fmt::format("{} to ", shortest->Duration());
  }
  text += CountOf(longest->Duration(), "step");
  if (log.environments.Size() > 1) {
    text += " from " + CountOf(log.environments.Size(), "environment");
  }
  if (log.seeds.Size() > 0) text += " with " + CountOf(log.seeds.Size(), "seed");
  if (!log.columns.episodes.empty()) {
    text += ", told apart by " + ListOfColumns(log.columns.episodes);
  }
  return text + (log.columns.ends.empty()
                     ? ". No column marks their ends."
                     : ". Their ends are in " + ListOfColumns(log.columns.ends) + ".");
}

}  // namespace

void StepLog::RequireRewards() const {
  if (has_rewards) return;
  if (reward_fault) throw InputError(reward_fault->origin, reward_fault->cause);
  throw InputError(kNoRewardColumn);
}

Traces TracesOf(const StepLog& log, ModelType type) {
  Traces traces(type);
  std::vector<std::string_view> cells;
  for (const StepLog::Episode& episode : log.episodes) {
    cells.clear();
    for (const StepLog::Arrival& arrival : episode.arrivals) {
      const bool is_start = &arrival == episode.arrivals.data();
      if (is_start && type == ModelType::kMealy) continue;
      if (!is_start && type != ModelType::kMarkovChain) {
        cells.emplace_back(log.actions[arrival.action]);
      }
      const std::string_view label = log.labels[arrival.label];
      cells.push_back(label.empty() ? "_" : label);  // a trace has no empty cells
    }
    traces.AddCells(cells);
  }
  traces.warnings = log.warnings;
  return traces;
}

std::string DescribeReading(const StepLog& log, ColumnsInUse in_use) {
  const StepLog::Columns& columns = log.columns;
  if (log.episodes.empty() || (columns.episodes.empty() && columns.ends.empty())) return "";
  std::vector<std::string> judged;
  std::vector<std::string> unused = columns.unused;
  const auto add = [](const std::vector<std::string>& names, std::vector<std::string>& list) {
    std::ranges::copy(names, std::back_inserter(list));
  };
  if (in_use.labels || log.has_label_column) add(columns.labels, in_use.labels ? judged : unused);
  add(columns.reports, in_use.reports ? judged : unused);
  if (!in_use.rewards) add(columns.rewards, unused);
  return fmt::format(
      "{}\nViolations come from {}. {}.", DescribeEpisodes(log),
      judged.empty() ? "no column" : ListOfColumns(judged),
      unused.empty() ? "Every column is used" : "Not used: " + ListOfColumns(unused));
}

}  // namespace shieldsmith
