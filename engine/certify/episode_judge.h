// Tells whether an episode violated, for a log and for episodes that are being played alike. A gap
// that might hide a violation leaves the episode in doubt.
//
// Call Judge for each episode, and then Conclude for what the user should know of them all.
#pragma once

#include <cstddef>
#include <cstdint>
#include <map>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "engine/certify/log_endings.h"
#include "engine/certify/log_labels.h"
#include "engine/mdp/step_log.h"
#include "engine/spec/formula.h"
#include "engine/spec/monitor.h"

namespace shieldsmith {

enum class EpisodeOutcome : uint8_t { kSafe, kInDoubt, kViolation };

struct JudgedEpisode {
  EpisodeOutcome outcome;
  bool is_finished;
  size_t steps;
  double reward;
  size_t line;
};

struct Findings {
  // Adds what is amiss between a formula and all the labels that it has read.
  void ReviewLabels(const Formula& formula, const std::vector<std::string>& labels);

  std::vector<std::string> warnings;
  std::optional<std::string> objection;  // why these episodes must not pass
  std::optional<uint64_t> steps;         // beyond which they show nothing
};

class EpisodeJudge {
 public:
  // Judges by `spec`, and by the log's own reports. Each episode must end, or last for `steps`.
  // Throws an InputError for a log in which violations could not show. A log without episodes is
  // being played: its labels may still grow, and an episode's `line` is its number.
  EpisodeJudge(const StepLog& log, const std::optional<std::string>& spec,
               std::optional<uint64_t> steps);
  EpisodeJudge(const EpisodeJudge&) = delete;
  EpisodeJudge& operator=(const EpisodeJudge&) = delete;

  // Throws an InputError for a fragment, or for an episode of more than `steps`.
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
    kUnseenStart,  // the only one that leaves no doubt
  };

  struct Tally {
    void Add(const StepLog::Episode& episode);

    size_t count = 0;
    size_t line = 0;   // of the first
    size_t steps = 0;  // of the first
  };

  void TakeFormula(const std::string& spec);
  EpisodeOutcome OutcomeOf(const StepLog::Episode& episode);
  EpisodeOutcome ByLabels(const StepLog::Episode& episode);
  EpisodeOutcome ByLength(const StepLog::Episode& episode);
  EpisodeOutcome Doubt(Flaw flaw, const StepLog::Episode& episode);
  bool IsFinished(const StepLog::Episode& episode) const;
  bool MayBeCut(const StepLog::Episode& episode) const;
  bool IsMissing(const StepLog::Arrival& arrival) const;
  std::string Describe(Flaw flaw, const Tally& tally) const;
  std::string Describe(const Tally& tally, std::string_view what) const;

  const StepLog& log_;
  bool is_being_played_;
  std::optional<uint64_t> steps_;
  LogEndings endings_;
  bool tells_ends_;
  size_t longest_ = 0;
  bool stop_at_one_length_ = false;  // several of the longest episodes, as at a time limit
  std::optional<Formula> formula_;
  std::optional<Monitor> monitor_;
  uint32_t labels_in_monitor_ = 0;
  std::optional<LogLabels> labels_;

  size_t judged_ = 0;
  size_t safe_ = 0;
  std::vector<std::string> warnings_;
  std::map<Flaw, Tally> flaws_;
  std::map<size_t, Tally> cuts_;              // by their steps
  std::map<uint32_t, Tally> unread_reports_;  // by column, in episodes that count as safe
};

}  // namespace shieldsmith
