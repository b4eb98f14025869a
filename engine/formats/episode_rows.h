// Sorts the rows of a step log into episodes, by the evidence that the file has.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <iterator>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "engine/base/names.h"
#include "engine/mdp/step_log.h"

namespace shieldsmith {

struct StepRow {
  double number;  // its step, or else its line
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
  uint32_t id = 0;  // in the order of the first rows
  uint32_t environment = 0;
  std::optional<uint32_t> seed{};
  uint32_t unread_reports = 0;
  uint32_t length = 0;  // as a column tells it, or 0

  bool IsSummary() const { return rows.size() == 1 && length > 0; }
};

template <typename Field>
std::vector<std::vector<Field>> ByEpisode(std::span<const EpisodeRows> episodes,
                                          Field StepRow::*field) {
  std::vector<std::vector<Field>> lists;
  for (const EpisodeRows& episode : episodes) {
    std::ranges::transform(episode.rows, std::back_inserter(lists.emplace_back()), field);
  }
  return lists;
}

class EpisodeSorter {
 public:
  static constexpr const char* kUnmarkedJump =
      "this row does not go on from the one above, and that one ends no episode; add a column "
      "'episode', or 'env' if parallel environments write in turn";

  // If `rows_are_linked`, each names the state of the next.
  explicit EpisodeSorter(bool rows_are_linked) : rows_are_linked_(rows_are_linked) {}

  // Each environment may count its own episodes, so the `name` must hold both.
  EpisodeRows& AddByName(const StepRow& row, uint32_t environment, const std::string& name);

  // An episode is over at a marked end, where the step numbers begin anew, or at a jump. Without
  // those a time limit leaves no mark but a jump, and always after as many steps: any other throws
  // an InputError, with no origin.
  EpisodeRows& AddInOrder(const StepRow& row, uint32_t environment);

  bool IsEmpty() const { return episodes_.empty(); }
  bool HasSeenStepsRestart() const { return steps_restart_; }
  bool HasSeenAJump() const { return jump_.has_value(); }

  // The line of a jump that is no time limit, as some of the sorted `episodes` are longer.
  std::optional<size_t> FindEarlyJump(std::span<const EpisodeRows> episodes) const;

  // By environment. Named episodes and their rows are sorted, so that the file's order does not
  // matter.
  std::vector<EpisodeRows> Take();

 private:
  // A row that neither goes on from the one before nor follows a marked end.
  struct Jump {
    size_t after;  // steps
    size_t line;
  };

  EpisodeRows& Begin(uint32_t environment);
  bool GoesOn(const std::vector<StepRow>& rows, const StepRow& row);

  bool rows_are_linked_;
  std::vector<EpisodeRows> episodes_;
  Names names_;
  std::vector<size_t> running_;  // the last episode of each environment
  bool steps_restart_ = false;
  std::optional<Jump> jump_;
};

}  // namespace shieldsmith
