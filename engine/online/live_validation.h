// Validates an agent while it plays, by the judge and the test that a log gets.
//
// For each episode: Add its start and each of its steps, then call EndEpisode. Stop once that says
// so, and call Conclude.
#pragma once

#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "engine/base/names.h"
#include "engine/certify/episode_judge.h"
#include "engine/certify/log_validation.h"
#include "engine/certify/verdict_builder.h"
#include "engine/mdp/step_log.h"

namespace shieldsmith {

class LiveValidation {
 public:
  // A key of an `info` and its value, as a log would have them in a column and a cell.
  using Entry = std::pair<std::string, std::string>;

  LiveValidation(const LogValidationOptions& options, uint64_t max_episodes);

  // Whether Add looks at the entry with this key.
  static bool ReadsKey(std::string_view key);

  // A label that the environment can give, though the agent may avoid it.
  void Declare(std::string_view label) { log_.labels.Intern(label); }

  void Add(std::string_view label, std::span<const Entry> info, double reward);

  // Returns whether the test is over.
  bool EndEpisode(bool is_cut);

  // For a wrapper that has judged its own labels by its own formula.
  void ReviewLabels(const std::string& spec, const std::vector<std::string>& labels);

  // Throws an InputError if no violation could have shown. Of the `watched` episodes, `reseeded`
  // began with the seed of an earlier one.
  LogVerdict Conclude(size_t reseeded, size_t watched) const;

 private:
  LogValidationOptions options_;
  uint64_t max_episodes_;
  StepLog log_;  // which keeps the labels, and none of the episodes
  EpisodeJudge judge_;
  VerdictBuilder builder_;
  Findings of_wrappers_;

  uint64_t episodes_ = 0;
  Names report_keys_;  // each step must have all that any `info` has had
  StepLog::Episode episode_;
  size_t fewest_reports_ = SIZE_MAX;  // of this episode's steps
};

}  // namespace shieldsmith
