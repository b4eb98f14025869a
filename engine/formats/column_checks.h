// ColumnChecks looks for signs that a step log's column does not hold what its name says, or that
// an unread column matters. Call Add for each row, and then Conclude.
#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "engine/formats/episode_rows.h"
#include "engine/formats/log_checks.h"
#include "engine/formats/step_cells.h"
#include "engine/mdp/step_log.h"

namespace shieldsmith {

class ColumnChecks {
 public:
  ColumnChecks(const TableHeader& header, const StepCells& cells, LogUse use);

  // Call this right after `row` has been appended to `episode`.
  void Add(const TableRow& row, EpisodeRows& episode, StepLog& log);

  void Conclude(const StepLog& log, LogComplaints& complaints) const;

 private:
  // A column whose values repeat in a fixed cycle (0, 1, 2, 0, 1, 2), as the index of parallel
  // environments does. Neighbouring rows then belong to different episodes.
  struct Cycle {
    size_t column;
    std::vector<std::string> round{};  // the values of the first cycle
    bool is_round_closed = false;
    bool ends_within_a_round = false;  // if false, the column may just count episode steps
  };

  bool GoesOn(Cycle& cycle, std::string_view cell) const;
  void CompareActions(const TableRow& row, uint32_t episode);
  void CheckFinalValues(LogComplaints& complaints) const;

  const TableHeader& header_;
  const StepCells& cells_;
  std::vector<size_t> unused_;
  std::vector<size_t> unread_reports_;
  std::vector<size_t> costs_;

  std::vector<Cycle> cycles_;  // the columns that have been cyclic in all rows so far
  size_t rows_ = 0;
  bool follows_an_end_ = false;

  // The first line where `action` differs from a column such as `info.action`, as if a shield had
  // replaced the action. That is harmless while the column may just lag by one row (`may_trail_`).
  std::optional<size_t> replaced_action_;
  bool may_trail_;
  std::vector<std::string> last_actions_;  // by episode

  // The first line with a state such as "1.000", which may mean 1 or 1000.
  std::optional<size_t> state_with_point_;
  bool has_state_without_point_ = false;
};

}  // namespace shieldsmith
