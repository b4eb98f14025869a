#include "engine/formats/episode_rows.h"

#include <algorithm>
#include <cstring>
#include <utility>

#include "engine/base/error.h"

namespace shieldsmith {

EpisodeRows& EpisodeSorter::AddByName(const StepRow& row, uint32_t environment,
                                      const std::string& name) {
  const bool is_latest = !episodes_.empty() && names_.List().back() == name;
  const uint32_t id = is_latest ? episodes_.back().id : names_.Intern(name);
  EpisodeRows& episode = id < episodes_.size() ? episodes_[id] : Begin(environment);
  episode.rows.push_back(row);
  return episode;
}

EpisodeRows& EpisodeSorter::AddInOrder(const StepRow& row, uint32_t environment) {
  const bool is_new = environment >= running_.size();
  if (is_new) running_.resize(environment + 1);
  size_t& running = running_[environment];
  if (is_new || !GoesOn(episodes_[running].rows, row)) running = Begin(environment).id;
  episodes_[running].rows.push_back(row);
  return episodes_[running];
}

// Rows are most of a log's memory. The last episode is probably over, and the next about as long.
EpisodeRows& EpisodeSorter::Begin(uint32_t environment) {
  std::vector<StepRow> rows;
  if (!episodes_.empty()) {
    episodes_.back().rows.shrink_to_fit();
    rows.reserve(episodes_.back().rows.size());
  }
  return episodes_.emplace_back(
      EpisodeRows{std::move(rows), static_cast<uint32_t>(episodes_.size()), environment});
}

bool EpisodeSorter::GoesOn(const std::vector<StepRow>& rows, const StepRow& row) {
  steps_restart_ |= row.number <= rows.back().number;
  if (rows.back().Stops() || row.number <= rows.back().number) return false;
  if (!rows_are_linked_ || rows.back().next == row.state) return true;
  if (jump_ && jump_->after != rows.size()) throw InputError(kUnmarkedJump);
  jump_ = {rows.size(), row.line};
  return false;
}

std::optional<size_t> EpisodeSorter::FindEarlyJump(std::span<const EpisodeRows> episodes) const {
  const auto is_longer = [&](const EpisodeRows& episode) {
    return episode.rows.size() > jump_->after;
  };
  return jump_ && std::ranges::any_of(episodes, is_longer) ? std::optional(jump_->line)
                                                           : std::nullopt;
}

std::vector<EpisodeRows> EpisodeSorter::Take() {
  if (names_.Size() == 0) {
    std::ranges::stable_sort(episodes_, {}, &EpisodeRows::environment);
    return std::move(episodes_);
  }
  std::ranges::sort(episodes_, [&](const EpisodeRows& a, const EpisodeRows& b) {
    return strverscmp(names_[a.id].c_str(), names_[b.id].c_str()) < 0;
  });
  for (EpisodeRows& episode : episodes_) {
    if (std::ranges::is_sorted(episode.rows, {}, &StepRow::number)) continue;
    std::ranges::stable_sort(episode.rows, {}, &StepRow::number);
  }
  return std::move(episodes_);
}

}  // namespace shieldsmith
