// Gives each step of a log its reward. Few commands need them, so a fault is kept and not thrown.
#pragma once

#include <cstddef>
#include <map>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "engine/base/csv.h"
#include "engine/formats/step_cells.h"
#include "engine/mdp/step_log.h"

namespace shieldsmith {

class StepRewards {
 public:
  // The lines of an episode's rows, in the order of its steps.
  using Lines = std::vector<size_t>;

  StepRewards(const TableHeader& header, const StepCells& cells, const std::string& source);

  // Rows come in the order of the file.
  void Add(const TableRow& row);

  // `episodes` are those of `log`. Each has a row for each step, or else for each arrival.
  void WriteTo(StepLog& log, std::span<const Lines> episodes) &&;

 private:
  struct Cell {
    size_t line;
    std::optional<double> reward;
    bool is_blank;
  };

  const Cell& At(size_t line) const;
  double RewardOfStep(const Cell& cell);
  void Note(size_t line, const std::string& cause);

  const StepCells& cells_;
  const std::string& source_;
  bool has_one_column_;
  std::vector<Cell> rows_;
  std::map<size_t, std::string> unreadable_;  // by line
  DecimalMarks marks_;
  std::optional<StepLog::Fault> fault_;
};

}  // namespace shieldsmith
