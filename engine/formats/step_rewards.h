// StepRewards reads a step log's rewards. Call Add for each row, and then WriteTo. Only some
// commands need rewards, so a bad cell is stored in StepLog::reward_fault instead of being thrown.
#pragma once

#include <cstddef>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "engine/base/csv.h"
#include "engine/formats/episode_rows.h"
#include "engine/formats/step_cells.h"
#include "engine/mdp/step_log.h"

namespace shieldsmith {

class StepRewards {
 public:
  StepRewards(const TableHeader& header, const StepCells& cells, const std::string& source);

  // Rows must be added in the order of the file, as they are later looked up by line.
  void Add(const TableRow& row);

  // Sets the reward of each step in `log`. `episodes` holds the rows of `log.episodes`.
  void WriteTo(StepLog& log, std::span<const EpisodeRows> episodes) &&;

 private:
  struct Cell {
    size_t line;
    std::optional<double> reward;
    bool is_blank;
    std::string bad_text;  // the cell, if it is no number
  };

  const Cell& At(const StepRow& row) const;
  double RewardOfStep(const Cell& cell);
  void Note(size_t line, const std::string& cause);

  const StepCells& cells_;
  const std::string& source_;
  bool has_one_column_;
  std::vector<Cell> rows_;
  DecimalMarks marks_;
  std::optional<StepLog::Fault> fault_;
};

}  // namespace shieldsmith
