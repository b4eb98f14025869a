// What the formula may have seen where a log has no label: at the start of a list of transitions,
// and in a blank cell. It may be any label that the same state has elsewhere.
#pragma once

#include <cstdint>
#include <set>
#include <string>
#include <vector>

#include "engine/mdp/step_log.h"
#include "engine/spec/monitor.h"

namespace shieldsmith {

class LogLabels {
 public:
  LogLabels(const StepLog& log, const Monitor& judge);

  // The monitor's states that may follow an episode's first arrival. There is at least one.
  std::set<uint32_t> VerdictsAtStart(const StepLog::Arrival& start) const;

  // Whether the log shows any label for that state.
  bool HasLabel(uint32_t state) const { return !labels_[state].empty(); }

  // Whether a label is missing from a later arrival, which would matter after `verdict`.
  bool IsInDoubt(const StepLog::Arrival& arrival, uint32_t verdict) const;

 private:
  const StepLog& log_;
  const Monitor& judge_;
  // By state. Of the labels that the formula cannot tell apart, each has only one.
  std::vector<std::set<uint32_t>> labels_;
};

// Throws an InputError if the labels fit the states before or after those that they are read for.
// A violation would then be charged to the wrong action, or lost at an episode's end.
void CheckLabelsAreOfArrivals(const StepLog& log);

// The warning for a state in which a missing label counted as a violation.
std::string DescribeMissingLabel(const StepLog& log, uint32_t state);

}  // namespace shieldsmith
