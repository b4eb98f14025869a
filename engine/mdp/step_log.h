// Episodes as RL code logs them: states, actions, and what the formula sees on each arrival.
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
    uint32_t action;  // that led here. It means nothing in an episode's first
    uint32_t state;
    uint32_t label;
    bool is_label_told = true;  // else `label` is a guess, and `labels` has the empty one
    double reward = 0;          // of the step that led here
  };

  enum class Ending : uint8_t { kUntold, kTerminal, kCutShort };

  // What the columns `violation` and `cost` say. Of several rows, the greatest counts.
  enum class Report : uint8_t { kSafe, kMissing, kViolation };

  struct Episode {
    std::vector<Arrival> arrivals;
    Ending ending = Ending::kUntold;
    size_t steps_before = 0;         // that a fragment lacks
    size_t line = 0;                 // of its first step, if it comes from a file
    bool is_marked_as_over = false;  // by an end or by a cut
    bool is_marked_as_cut = false;
    Report report = Report::kSafe;
    uint32_t environment = 0;        // among the log's `environments`
    std::optional<uint32_t> seed{};  // among its `seeds`
    uint32_t unread_reports = 0;     // a bit for each of the log's that was true or positive here
    uint32_t summed_steps = 0;       // if one row stands for the whole episode

    bool IsFragment() const { return steps_before > 0; }
    size_t StepCount() const { return arrivals.size() - 1; }
    size_t Length() const { return steps_before + StepCount(); }
    size_t Duration() const { return summed_steps > 0 ? summed_steps : StepCount(); }
  };

  // The names of a file's columns, by what was read from them.
  struct Columns {
    std::vector<std::string> episodes;  // which rows belong together
    std::vector<std::string> ends;
    std::vector<std::string> labels;
    std::vector<std::string> reports;
    std::vector<std::string> rewards;
    std::vector<std::string> unused;
  };

  // A column that is not read, though its name says that it may tell of violations.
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

  // Throws an InputError that says why, unless the log `has_rewards`.
  void RequireRewards() const;

  Names states;
  Names actions;
  Names labels;
  std::vector<Episode> episodes;

  bool tells_cuts = true;  // whoever wrote it kept ends and time limits apart
  std::vector<std::string> warnings{};

  // What the user knows beyond the log.
  std::vector<std::string> final_states{};
  bool has_transition_labels = false;  // so a start has none, and a blank one is not missing

  bool has_rewards = false;             // a finite one for every step
  std::optional<Fault> reward_fault{};  // else the first in the file

  // What a file's columns tell. A validation takes logs that tell less than others need.
  bool marks_ends = false;  // or cuts
  bool has_label_column = false;
  bool has_reports = false;
  bool lacks_start_labels = false;  // as each row is a step
  bool lacks_last_observations =
      false;                  // so an arrival has the state and the label of its action's row
  bool shows_states = false;  // before and after each step

  Columns columns{};
  std::vector<UnreadReport> unread_reports{};
  Names environments{};
  Names seeds{};
  size_t reseeded_episodes = 0;  // that are known to have begun with the seed of an earlier one
};

// The learner sees the labels.
Traces TracesOf(const StepLog& log, ModelType type);

}  // namespace shieldsmith
