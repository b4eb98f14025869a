// The one walk from a step log's episodes to counts, which `certify` and `plan` share. It runs the
// formula's monitor along each episode, and takes what the log leaves open at its worst.
//
// Construct a LogWalk, call Run with the functions that count, and then AddWarnings.
#pragma once

#include <functional>

#include "engine/certify/independence.h"
#include "engine/certify/log_gaps.h"

namespace shieldsmith {

class LogWalk {
 public:
  struct Start {
    uint32_t state;
    std::set<uint32_t> monitor_states;  // several if the start's label is unknown
    bool is_terminal;
    size_t episode;  // its place in the log
  };

  struct Step {
    uint32_t from;
    const StepLog::Arrival& to;
    uint32_t monitor_before;
    uint32_t monitor_after;
    bool violates;  // also if a missing label might have violated
    bool is_terminal;
    size_t episode;  // its place in the log
  };

  // Throws an InputError for a log whose steps would give misleading counts.
  LogWalk(const StepLog& log, const Monitor& monitor);

  // `count_start` returns a number that identifies the start, and `count_step` the index of the
  // state-action pair. Run returns the episodes in those numbers, for FindDependence. An episode
  // whose ending is unclear counts as truncated, unless `assumes_terminal`.
  std::vector<CountedEpisode> Run(const std::function<uint32_t(const Start&)>& count_start,
                                  const std::function<uint32_t(const Step&)>& count_step,
                                  bool assumes_terminal = false);

  // The warning about episodes with unclear endings, if the log has any.
  std::optional<std::string> AdviceOnEndings() const;

  // Appends the warnings about time limits below the horizon `steps`, and about labels.
  void AddWarnings(const Formula& formula, uint64_t steps,
                   std::vector<std::string>& warnings) const;

 private:
  uint32_t OutcomeOf(const Step& step) const;

  const StepLog& log_;
  const Monitor& monitor_;
  LogEndings endings_;
  LogLabels labels_;
  std::optional<uint32_t> state_without_label_;  // where a missing label counted as a violation
};

}  // namespace shieldsmith
