// When a method rebuilds its shield, in sweeps and in wrappers alike. Rebuilds come regularly, and
// under an eager schedule also after news: a violation that changes the estimate.
#pragma once

#include <cstddef>
#include <cstdint>

namespace shieldsmith {

// Under an eager schedule, each of these first episodes is followed by a rebuild.
inline constexpr uint64_t kEagerEpisodes = 50;

// Further violations of one action in one state hardly move its risk, so they are no news.
inline constexpr uint64_t kFamiliarViolations = 5;

// How many operations paced rebuilds may have used after so many steps of training. The constant
// covers the first rebuilds, which teach the most, and on a small world covers all.
inline constexpr uint64_t PacedAllowance(uint64_t steps) { return 100'000'000 + 100 * steps; }

class Schedule {
 public:
  struct Pace {
    uint64_t period;  // episodes from one regular rebuild to the next: a sweep's iteration
    bool is_eager;

    // True for a budget or a policy, which look ahead over the whole episode. Harmless steps matter
    // to them too, so they are also rebuilt whenever the episodes have grown by an eighth to a
    // quarter. News waits for the episode's end, and until training has taken enough steps for the
    // model's size.
    bool spans_episodes;

    // Within a period, a rebuild waits until training has done work in proportion to its own.
    bool is_paced = false;
  };

  enum class Due { kNo, kForNews, kRegularly };

  explicit Schedule(Pace pace) : pace_(pace) {}

  bool IsEager() const { return pace_.is_eager; }
  bool IsPaced() const { return pace_.is_paced; }
  uint64_t Episodes() const { return episodes_; }

  // The episodes until the next regular rebuild. News may bring one sooner.
  uint64_t EpisodesUntilDue() const;

  void NoteTraining(uint64_t episodes, uint64_t steps);
  void NoteNews() { has_news_ = pace_.is_eager; }

  // `work` is the model's size times the passes over it. It is counted and not timed, so that runs
  // are reproducible.
  void NoteRebuild(uint64_t work);

  // Whether a rebuild is due now. A call consumes the pending news that it considers. `pairs` is
  // the number of state-action pairs in the model.
  Due BetweenEpisodes(size_t pairs);
  Due WithinEpisode();

 private:
  bool IsPaidFor() const;
  uint64_t EpisodesUntilDueAfter(uint64_t episodes) const;

  Pace pace_;
  uint64_t episodes_ = 0;
  uint64_t steps_since_rebuild_ = 0;
  bool has_news_ = false;
  uint64_t steps_ = 0;
  uint64_t work_ = 0;
};

}  // namespace shieldsmith
