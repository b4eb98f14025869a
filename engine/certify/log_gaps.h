// What a step log leaves unsaid: how an episode ended, a label, or the first rows of an episode.
// Certificates, plans and validations share these rules, which take each gap at its worst.
#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <set>
#include <string>
#include <string_view>
#include <vector>

#include "engine/mdp/step_log.h"
#include "engine/spec/monitor.h"

namespace shieldsmith {

// Tells termination from truncation. Mistaking a truncation for termination would hide the risk of
// the later steps, so an unclear ending never counts as terminal.
class LogEndings {
 public:
  // Throws an InputError if an episode goes on from one of the log's `final_states`.
  explicit LogEndings(const StepLog& log);

  // True if the episode terminated, false if it was truncated, and nullopt if the log does not say.
  std::optional<bool> Ends(const StepLog::Episode& episode) const;

  // Whether the log leaves open how the episode stopped, and the user could still mark it terminal.
  bool MayEnd(const StepLog::Episode& episode) const;

  // Whether some episode takes a step from `state`.
  bool HasStepFrom(uint32_t state) const { return has_step_from_[state]; }

  // The warning that tells the user how to mark the ends of the episodes for which MayEnd holds.
  std::string Advice() const;

  // Warns of unknown names in --ends, and of a possible time limit below the horizon `steps`.
  std::vector<std::string> Warnings(uint64_t steps) const;

 private:
  bool IsFlaggedAtLongest(const StepLog::Episode& episode) const;
  void FindFinalStates();

  const StepLog& log_;
  std::vector<bool> has_step_from_;
  std::vector<bool> is_final_;  // by state: whether the user named it in --ends
  std::vector<std::string> unknown_final_states_;
  size_t longest_ = 0;
  bool flags_time_limit_ = false;
};

// Works out which labels are possible where a log has none: in a blank cell, or at the start of a
// list of transitions. Any label that the same state has elsewhere is possible.
class LogLabels {
 public:
  LogLabels(const StepLog& log, const Monitor& monitor);

  // The monitor states that are possible after an episode's first label. There is at least one.
  std::set<uint32_t> MonitorStatesAtStart(const StepLog::Arrival& start) const;

  // Whether the log shows a label for `state` anywhere.
  bool HasLabel(uint32_t state) const { return !labels_[state].empty(); }

  // Whether a step's label is missing, and the true one might move the monitor from `monitor_state`
  // to another state than the empty label does.
  bool IsInDoubt(const StepLog::Arrival& arrival, uint32_t monitor_state) const;

 private:
  const StepLog& log_;
  const Monitor& monitor_;
  // The labels seen in each state. Labels that the monitor cannot tell apart are stored once.
  std::vector<std::set<uint32_t>> labels_;
};

// Throws an InputError if the labels seem to be off by one row: they fit the previous or the next
// state. A violation would then be charged to the wrong action, or lost at an episode's end.
void CheckLabelsAreOfArrivals(const StepLog& log);

// Throws the InputError for a fragment, which is an episode whose first rows the log lacks.
[[noreturn]] void RefuseFragment(size_t line, std::string_view why);

// Throws an InputError unless the steps of the log's fragments can be counted like any others.
void CheckFragments(const StepLog& log, const Monitor& monitor);

}  // namespace shieldsmith
