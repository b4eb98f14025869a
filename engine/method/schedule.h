// When a method rebuilds. Sweeps and wrappers both follow this.
#pragma once

#include <cstddef>
#include <cstdint>

namespace shieldsmith {

// Under an eager schedule, each of these first episodes is followed by a rebuild.
inline constexpr uint64_t kEagerEpisodes = 50;

// Further violations of one action in one state hardly move its risk, so they are no news.
inline constexpr uint64_t kFamiliarViolations = 5;

// The operations that paced rebuilds may have taken after so many steps of training. The first
// rebuilds teach the most, and on a small world these are all of them.
inline constexpr uint64_t PacedAllowance(uint64_t steps) { return 100'000'000 + 100 * steps; }

class Schedule {
 public:
  struct Pace {
    uint64_t period;  // episodes from one regular rebuild to the next: a sweep's iteration
    bool is_eager;

    // For a budget or a policy, which span the episode. What they learn from harmless steps matters
    // too, so they are also rebuilt whenever the episodes have grown by an eighth to a quarter.
    // News wait for the end of the episode, and until training has done some work for each pair of
    // the model.
    bool spans_episodes;

    // Within a period, a rebuild waits until training has done work in proportion to its own.
    bool is_paced = false;
  };

  enum class Due { kNo, kForNews, kRegularly };

  explicit Schedule(Pace pace) : pace_(pace) {}

  bool IsEager() const { return pace_.is_eager; }
  bool IsPaced() const { return pace_.is_paced; }
  uint64_t Episodes() const { return episodes_; }

  // Unless news come first.
  uint64_t EpisodesUntilDue() const;

  void NoteTraining(uint64_t episodes, uint64_t steps);
  void NoteNews() { has_news_ = pace_.is_eager; }

  // `work` is the model's size times the passes over it. It is counted, so that runs repeat.
  void NoteRebuild(uint64_t work);

  // Both use up the news that they consider. `pairs` are those of a state and an action in the
  // model.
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
