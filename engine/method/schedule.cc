#include "engine/method/schedule.h"

#include <algorithm>
#include <bit>
#include <utility>

namespace shieldsmith {

uint64_t Schedule::EpisodesUntilDue() const { return EpisodesUntilDueAfter(episodes_); }

uint64_t Schedule::EpisodesUntilDueAfter(uint64_t episodes) const {
  const uint64_t in_period = pace_.period - episodes % pace_.period;
  if (!pace_.is_eager) return in_period;
  if (episodes < kEagerEpisodes) return 1;
  const uint64_t stride = std::bit_floor(episodes) / 4;
  return pace_.spans_episodes ? std::min(in_period, stride - episodes % stride) : in_period;
}

void Schedule::NoteTraining(uint64_t episodes, uint64_t steps) {
  episodes_ += episodes;
  steps_ += steps;
  steps_since_rebuild_ += steps;
}

bool Schedule::IsPaidFor() const { return !pace_.is_paced || work_ <= PacedAllowance(steps_); }

void Schedule::NoteRebuild(uint64_t work) {
  // The rebuild at the end of a period happens anyway, so it is not charged to the allowance.
  if (episodes_ % pace_.period != 0) work_ += work;
  steps_since_rebuild_ = 0;
  has_news_ = false;
}

Schedule::Due Schedule::BetweenEpisodes(size_t pairs) {
  constexpr uint64_t kPairsPerStep = 1000;
  if (!IsPaidFor()) return Due::kNo;
  const bool is_affordable = !pace_.spans_episodes || steps_since_rebuild_ * kPairsPerStep >= pairs;
  const bool has_news = std::exchange(has_news_, false) && is_affordable;
  if (episodes_ > 0 && EpisodesUntilDueAfter(episodes_ - 1) == 1) return Due::kRegularly;
  return has_news ? Due::kForNews : Due::kNo;
}

Schedule::Due Schedule::WithinEpisode() {
  return !pace_.spans_episodes && std::exchange(has_news_, false) ? Due::kForNews : Due::kNo;
}

}  // namespace shieldsmith
