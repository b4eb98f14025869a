#include "engine/formats/step_rewards.h"

#include <fmt/format.h>

#include <algorithm>
#include <cassert>
#include <cmath>
#include <utility>

#include "engine/base/text.h"
#include "engine/world/world.h"

namespace shieldsmith {

StepRewards::StepRewards(const TableHeader& header, const StepCells& cells,
                         const std::string& source)
    : cells_(cells),
      source_(source),
      has_one_column_(cells.ColumnsOf(ColumnRole::kReward).size() == 1) {
  const std::vector<size_t>& columns = cells.ColumnsOf(ColumnRole::kReward);
  if (columns.empty()) Note(header.line, StepLog::kNoRewardColumn);
  if (columns.size() < 2) return;
  Note(header.line,
       fmt::format("the columns {} and {} may both be the reward; choose one with --columns "
                   "reward=NAME",
                   Quoted(header.names[columns[0]]), Quoted(header.names[columns[1]])));
}

void StepRewards::Add(const TableRow& row) {
  assert(rows_.empty() || rows_.back().line < row.line);
  if (!has_one_column_) return;
  const std::string_view text = cells_.Text(row, ColumnRole::kReward);
  const std::string_view alone = WithoutBrackets(text);
  std::optional<double> reward = ParseNumber(alone);
  if (!reward && !MayGroupThousands(alone)) reward = ParseLocalNumber(alone);
  if (reward) marks_.Add(alone, row.line);
  rows_.push_back({row.line, reward, IsMissingValue(text), std::string(reward ? "" : text)});
}

void StepRewards::WriteTo(StepLog& log, std::span<const EpisodeRows> episodes) && {
  assert(episodes.size() == log.episodes.size());
  // If every episode's first row lacks a reward and some last row has one, each reward is in the
  // row of the state that the step led to. Otherwise a reward is in the row of its action.
  const bool pays_on_arrival =
      has_one_column_ &&
      std::ranges::all_of(episodes, [&](const auto& one) { return At(one.rows[0]).is_blank; }) &&
      !std::ranges::all_of(episodes, [&](const auto& one) { return At(one.rows.back()).is_blank; });
  for (size_t i = 0; has_one_column_ && i < episodes.size(); ++i) {
    const std::vector<StepRow>& rows = episodes[i].rows;
    std::vector<StepLog::Arrival>& arrivals = log.episodes[i].arrivals;
    const bool has_spare_row = rows.size() == arrivals.size();
    for (size_t step = 1; step < arrivals.size(); ++step) {
      arrivals[step].reward =
          RewardOfStep(At(rows[has_spare_row && pays_on_arrival ? step : step - 1]));
    }
    if (has_spare_row && !pays_on_arrival && At(rows.back()).reward.value_or(0) != 0) {
      Note(rows.back().line,
           "this row has a reward, but no step follows it. Put each reward in the row of its "
           "action. If rewards stand in the row that they lead to, leave that of each episode's "
           "first row empty");
    }
  }
  if (const auto doubt = marks_.FindAmbiguity()) Note(doubt->line, doubt->cause);
  log.has_rewards = !fault_;
  log.reward_fault = std::move(fault_);
}

const StepRewards::Cell& StepRewards::At(const StepRow& row) const {
  return *std::ranges::lower_bound(rows_, row.line, {}, &Cell::line);
}

double StepRewards::RewardOfStep(const Cell& cell) {
  if (cell.reward) {
    if (std::abs(*cell.reward) <= kMaxReward) return *cell.reward;
    Note(cell.line, fmt::format("the reward {:g} is over the limit of {:g} in size", *cell.reward,
                                kMaxReward));
    return 0;
  }
  if (cell.bad_text.empty()) {
    Note(cell.line, "this row has no reward");
  } else if (MayGroupThousands(cell.bad_text)) {
    Note(cell.line, "the comma in the reward " + Quoted(cell.bad_text) +
                        " could mark decimals or thousands; write it without");
  } else {
    Note(cell.line, "the reward " + Quoted(cell.bad_text) + " is not a finite number");
  }
  return 0;
}

void StepRewards::Note(size_t line, const std::string& cause) {
  if (!fault_ || line < fault_->origin.line) fault_ = {{source_, line}, cause};
}

}  // namespace shieldsmith
