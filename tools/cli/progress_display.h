#pragma once

#include "engine/base/stopwatch.h"
#include "experiments/sweep.h"

namespace shieldsmith::cli {

// Shows a sweep's progress on standard error: a bar on a terminal, else a line every few seconds.
class ProgressDisplay {
 public:
  ProgressDisplay();
  ProgressDisplay(const ProgressDisplay&) = delete;
  ProgressDisplay& operator=(const ProgressDisplay&) = delete;
  ~ProgressDisplay() { Clear(); }

  void Show(const SweepProgress& progress);
  void Clear();

 private:
  bool is_terminal_;
  bool has_finished_runs_ = false;
  bool has_bar_ = false;
  Stopwatch clock_;
  Stopwatch since_shown_;
};

}  // namespace shieldsmith::cli
