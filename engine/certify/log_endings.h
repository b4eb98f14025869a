// Tells the end of an episode from a cut. To take a cut for an end would hide the risk that
// follows, so what is in doubt is no end.
#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "engine/mdp/step_log.h"

namespace shieldsmith {

class LogEndings {
 public:
  // Throws an InputError if an episode goes on from one of the log's `final_states`.
  explicit LogEndings(const StepLog& log);

  // Nothing if the log does not tell.
  std::optional<bool> Ends(const StepLog::Episode& episode) const;

  // Whether the user could know of an end where the log does not tell of one.
  bool MayEnd(const StepLog::Episode& episode) const;

  // Whether some episode goes on from there.
  bool IsPassed(uint32_t state) const { return is_passed_[state]; }

  // What would settle the episodes that MayEnd.
  std::string Advice() const;

  // For a certificate over that many steps.
  std::vector<std::string> Warnings(uint64_t steps) const;

 private:
  bool IsFlaggedAtLongest(const StepLog::Episode& episode) const;
  void FindFinalStates();

  const StepLog& log_;
  std::vector<bool> is_passed_;
  std::vector<bool> is_final_;  // as the user says
  std::vector<std::string> unknown_final_states_;
  size_t longest_ = 0;
  bool flags_time_limit_ = false;
};

}  // namespace shieldsmith
