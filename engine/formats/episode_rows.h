// Groups the rows of a step log into episodes. Give each row to EpisodeSorter::AddByName if the log
// has a column `episode`, or else to AddInOrder, and then call Take.
#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "engine/base/names.h"
#include "engine/mdp/step_log.h"

namespace shieldsmith {

struct StepRow {
  double number;  // the column `step`, or without one the line number
  size_t line;
  uint32_t state = 0;
  uint32_t action = 0;
  uint32_t next = 0;
  uint32_t label = 0;
  bool is_terminal = false;
  bool is_truncated = false;
  bool is_done = false;
  StepLog::Report report = StepLog::Report::kSafe;

  bool Stops() const { return is_terminal || is_truncated || is_done; }
};

struct EpisodeRows {
  std::vector<StepRow> rows;
  uint32_t id = 0;  // episodes are numbered in the order of their first rows
  uint32_t environment = 0;
  std::optional<uint32_t> seed{};
  uint32_t unread_reports = 0;
  uint32_t length = 0;  // from the column `length`, or 0

  bool IsSummary() const { return rows.size() == 1 && length > 0; }
  bool OpensWithSafeReport() const { return rows.front().report == StepLog::Report::kSafe; }
};

class EpisodeSorter {
 public:
  static constexpr const char* kUnmarkedJump =
      "this row does not go on from the one above, and that one ends no episode; add a column "
      "'episode', or 'env' if parallel environments write in turn";

  // `rows_are_linked` says that each row has a next state, which the following row must start in.
  explicit EpisodeSorter(bool rows_are_linked) : rows_are_linked_(rows_are_linked) {}

  // Parallel environments may reuse episode names, so `name` must include the environment's.
  EpisodeRows& AddByName(const StepRow& row, uint32_t environment, const std::string& name);

  // Starts a new episode after an end flag, where step numbers restart, or at a jump (a row that
  // does not start in the previous row's next state). A jump is taken for an unmarked time limit,
  // so jumps after different numbers of steps throw an InputError, without file and line.
  EpisodeRows& AddInOrder(const StepRow& row, uint32_t environment);

  bool IsEmpty() const { return episodes_.empty(); }
  bool HasSeenStepsRestart() const { return steps_restart_; }
  bool HasSeenAJump() const { return jump_.has_value(); }

  // The line of a jump that cannot be a time limit, because some of `episodes` are longer.
  std::optional<size_t> FindEarlyJump(std::span<const EpisodeRows> episodes) const;

  // Returns the episodes, grouped by environment. Named episodes are sorted by name and their rows
  // by step, so that the order of the file does not matter.
  std::vector<EpisodeRows> Take();

 private:
  // A row that does not start in the previous row's next state, though no end was flagged.
  struct Jump {
    size_t after;  // the steps that the episode had taken
    size_t line;
  };

  EpisodeRows& Begin(uint32_t environment);
  bool GoesOn(const std::vector<StepRow>& rows, const StepRow& row);

  bool rows_are_linked_;
  std::vector<EpisodeRows> episodes_;
  Names names_;
  std::vector<size_t> running_;  // by environment: the index of its current episode
  bool steps_restart_ = false;
  std::optional<Jump> jump_;
};

}  // namespace shieldsmith
