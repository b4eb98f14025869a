// Episodes as RL code logs them: for each step the action, the next state, its label and the
// reward. ParseStepLog reads one from a file, and Certify, ValidateLog and PlanFromLog take it.
#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "engine/base/error.h"
#include "engine/base/names.h"
#include "engine/mdp/traces.h"

namespace shieldsmith {

struct StepLog {
  struct Arrival {
    uint32_t action;  // the action that led here; meaningless at an episode's start
    uint32_t state;
    uint32_t label;
    bool is_label_told = true;  // if false, `label` is a guess, and `labels` includes ""
    double reward = 0;          // the reward of the step that led here
  };

  enum class Ending : uint8_t { kUntold, kTerminal, kCutShort };

  // What the columns `violation` and `cost` report. An episode gets the greatest value of its rows.
  enum class Report : uint8_t { kSafe, kMissing, kViolation };

  struct Episode {
    std::vector<Arrival> arrivals;
    Ending ending = Ending::kUntold;
    size_t steps_before = 0;         // for a fragment: the earlier steps that the log lacks
    size_t line = 0;                 // the line of the first step, if read from a file
    bool is_marked_as_over = false;  // the log marks a termination or a truncation
    bool is_marked_as_cut = false;
    Report report = Report::kSafe;
    uint32_t environment = 0;        // an index into the log's `environments`
    std::optional<uint32_t> seed{};  // an index into the log's `seeds`
    uint32_t unread_reports = 0;     // bit i: the log's unread_reports[i] was raised here
    uint32_t summed_steps = 0;       // the length, if one row stands for the whole episode

    bool IsFragment() const { return steps_before > 0; }
    size_t StepCount() const { return arrivals.size() - 1; }
    size_t Length() const { return steps_before + StepCount(); }
    size_t Duration() const { return summed_steps > 0 ? summed_steps : StepCount(); }
  };

  // The names of a log file's columns, grouped by the role in which they were read.
  struct Columns {
    std::vector<std::string> episodes;  // the columns that say which rows form an episode
    std::vector<std::string> ends;
    std::vector<std::string> labels;
    std::vector<std::string> reports;
    std::vector<std::string> rewards;
    std::vector<std::string> unused;
  };

  // A column that is not read, although its name suggests that it reports violations.
  struct UnreadReport {
    std::string name;
    bool is_ever_clear = false;
  };

  struct Fault {
    Origin origin;
    std::string cause;
  };

  static constexpr const char* kNoRewardColumn =
      "the log has no column 'reward'; name one with --columns reward=NAME";

  // Throws an InputError that names the cause, unless every step has a reward.
  void RequireRewards() const;

  Names states;
  Names actions;
  Names labels;
  std::vector<Episode> episodes;

  bool tells_cuts = true;  // the log distinguishes termination from a time limit
  std::vector<std::string> warnings{};

  // Facts that the user supplies, because the log cannot show them.
  std::vector<std::string> final_states{};
  bool has_transition_labels = false;  // labels belong to steps, so starts have none

  bool has_rewards = false;             // every step has a finite reward
  std::optional<Fault> reward_fault{};  // the first missing or bad reward in the file

  // Which facts the file's columns provide. A validation needs fewer of them than a certificate.
  bool marks_ends = false;  // some column marks terminations or truncations
  bool has_label_column = false;
  bool has_reports = false;
  bool lacks_start_labels = false;  // each row is a step, so no row labels the start
  bool lacks_last_observations =
      false;                  // so an arrival copies the state and label before its action
  bool shows_states = false;  // the log has the state before and after each step

  Columns columns{};
  std::vector<UnreadReport> unread_reports{};
  Names environments{};
  Names seeds{};
  size_t reseeded_episodes = 0;  // episodes known to repeat an earlier one's seed
};

// The log as traces for IOAlergia, whose observations are the labels. States are dropped.
Traces TracesOf(const StepLog& log, ModelType type);

// Which of a log's optional columns a certificate, a plan or a validation has used.
struct ColumnsInUse {
  bool labels;
  bool reports;
  bool rewards;
};

// A two-line summary of the episodes found and the columns used, so that the user can spot a
// misreading. It is empty for a log that was not read from a table.
std::string DescribeReading(const StepLog& log, ColumnsInUse in_use);

}  // namespace shieldsmith
