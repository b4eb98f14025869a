// EpisodeJudge classifies each episode of a validation as safe, violating or in doubt (missing data
// might hide a violation). It serves both logged episodes and episodes that are played live.
//
// Call Judge for each episode, and then Conclude for the warnings about all of them.
#pragma once

#include <cstddef>
#include <cstdint>
#include <map>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "engine/certify/log_gaps.h"
#include "engine/mdp/step_log.h"
#include "engine/spec/formula.h"
#include "engine/spec/monitor.h"

namespace shieldsmith {

enum class EpisodeOutcome : uint8_t { kSafe, kInDoubt, kViolation };

struct JudgedEpisode {
  EpisodeOutcome outcome;
  bool is_finished = false;
  size_t steps = 0;
  double reward = 0;
  size_t line = 0;
};

struct Findings {
  // Warns of propositions in `formula` that none of `labels` has, or that a label nearly spells.
  void ReviewLabels(const Formula& formula, const std::vector<std::string>& labels);

  std::vector<std::string> warnings;
  std::optional<std::string> objection;  // if set, why the validation must not pass
  std::optional<uint64_t> steps;         // the horizon that the episodes cover
};

class EpisodeJudge {
 public:
  // Judges by the formula `spec`, and by the log's columns `violation` and `cost`. Each episode
  // must terminate or last for `steps`. Throws an InputError for a log in which violations could
  // not show. An empty log means live play: labels may still be added, and an episode's `line` is
  // its number.
  EpisodeJudge(const StepLog& log, const std::optional<std::string>& spec,
               std::optional<uint64_t> steps);
  EpisodeJudge(const EpisodeJudge&) = delete;
  EpisodeJudge& operator=(const EpisodeJudge&) = delete;

  // Throws an InputError if the episode lacks its first rows, or is longer than `steps`.
  JudgedEpisode Judge(const StepLog::Episode& episode);

  bool ReadsLabels() const { return monitor_.has_value(); }
  Findings Conclude() const;

 private:
  enum class Flaw : uint8_t {
    kUnfinished,
    kCutTooSoon,
    kMayBeCutTooSoon,
    kBlankLabel,
    kBlankReport,
    kRiskyStart,
    kUnseenStart,  // only a warning: the other flaws put an episode in doubt
  };

  struct Occurrences {
    void Add(const StepLog::Episode& episode);

    size_t count = 0;
    size_t line = 0;   // where the earliest such episode begins
    size_t steps = 0;  // the length of the earliest such episode
  };

  void TakeFormula(const std::string& spec);
  EpisodeOutcome OutcomeOf(const StepLog::Episode& episode);
  EpisodeOutcome ByLabels(const StepLog::Episode& episode);
  EpisodeOutcome ByLength(const StepLog::Episode& episode);
  EpisodeOutcome Doubt(Flaw flaw, const StepLog::Episode& episode);
  bool IsFinished(const StepLog::Episode& episode) const;
  bool MayBeCut(const StepLog::Episode& episode) const;
  bool IsMissing(const StepLog::Arrival& arrival) const;
  std::string Describe(Flaw flaw, const Occurrences& found) const;
  std::string Describe(const Occurrences& found, std::string_view what) const;

  const StepLog& log_;
  bool is_being_played_;
  std::optional<uint64_t> steps_;
  LogEndings endings_;
  bool tells_ends_;
  size_t longest_ = 0;
  bool stop_at_one_length_ = false;  // several episodes share the greatest length: a time limit?
  std::optional<Formula> formula_;
  std::optional<Monitor> monitor_;
  uint32_t labels_in_monitor_ = 0;
  std::optional<LogLabels> labels_;

  size_t judged_ = 0;
  size_t safe_ = 0;
  std::vector<std::string> warnings_;
  std::map<Flaw, Occurrences> flaws_;
  std::map<size_t, Occurrences> cuts_;              // truncated safe episodes, by length
  std::map<uint32_t, Occurrences> unread_reports_;  // safe episodes flagged by an unread column
};

}  // namespace shieldsmith
