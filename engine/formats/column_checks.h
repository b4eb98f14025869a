// Watches a step log's rows for signs that its columns are not what their names say, or that one
// which is not read should be.
#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "engine/formats/episode_rows.h"
#include "engine/formats/log_complaints.h"
#include "engine/formats/step_cells.h"
#include "engine/mdp/step_log.h"

namespace shieldsmith {

class ColumnChecks {
 public:
  ColumnChecks(const TableHeader& header, const StepCells& cells, LogUse use);

  // For a row that has just been added to `episode`.
  void Add(const TableRow& row, EpisodeRows& episode, StepLog& log);

  void Conclude(const StepLog& log, LogComplaints& complaints) const;

 private:
  // A column that goes round and round, as the index of parallel environments does. Rows that take
  // turns in that way belong to different episodes.
  struct Cycle {
    size_t column;
    std::vector<std::string> round{};  // its values, until the first comes again
    bool is_round_closed = false;
    bool ends_within_a_round = false;  // else it may count the steps of equally long episodes
  };

  bool GoesOn(Cycle& cycle, std::string_view cell) const;
  void CompareActions(const TableRow& row, uint32_t episode);
  void CheckFinalValues(LogComplaints& complaints) const;

  const TableHeader& header_;
  const StepCells& cells_;
  std::vector<size_t> unused_;
  std::vector<size_t> unread_reports_;
  std::vector<size_t> costs_;

  std::vector<Cycle> cycles_;  // the candidates that are left
  size_t rows_ = 0;
  bool follows_an_end_ = false;

  // The first line whose action differs from one such as `info.action`, which a shield put in its
  // place. With a row for each observation, an `info` may trail its action by one row.
  std::optional<size_t> replaced_action_;
  bool may_trail_;
  std::vector<std::string> last_actions_;  // by episode

  // A state "1.000" is 1, unless the point groups thousands.
  std::optional<size_t> state_with_point_;
  bool has_state_without_point_ = false;
};

}  // namespace shieldsmith
