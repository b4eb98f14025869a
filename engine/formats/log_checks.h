// Checks of a parsed step log: lost rows, resets logged as steps, and inconsistent actions or
// masks.
#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <set>
#include <span>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "engine/base/error.h"
#include "engine/formats/episode_rows.h"
#include "engine/formats/step_cells.h"
#include "engine/formats/step_log_file.h"
#include "engine/mdp/step_log.h"

namespace shieldsmith {

// Throws the errors and collects the warnings of reading a step log, each with its file and line.
class LogComplaints {
 public:
  LogComplaints(std::string source, LogUse use) : source_(std::move(source)), use_(use) {}

  LogUse Use() const { return use_; }

  [[noreturn]] void Fail(size_t line, const std::string& cause) const {
    throw InputError({source_, line}, cause);
  }

  // Records a warning, unless one with the same `cause` was already recorded.
  void Warn(size_t line, const std::string& cause) {
    if (causes_.insert(cause).second) {
      warnings_.emplace_back(InputError({source_, line}, cause).what());
    }
  }

  // Reports an ambiguity: a warning when learning a model, and an error when a safety claim is due.
  void Doubt(size_t line, const std::string& cause) {
    use_ == LogUse::kModel ? Warn(line, cause) : Fail(line, cause);
  }

  const std::vector<std::string>& Warnings() const { return warnings_; }

 private:
  std::string source_;
  LogUse use_;
  std::set<std::string> causes_;
  std::vector<std::string> warnings_;
};

// Uses the column `step` to find skipped rows, and sets `steps_before` in each episode of `log`
// that lacks its first rows. `episodes` holds the rows of `log.episodes`, in the same order.
void CheckStepNumbers(std::span<const EpisodeRows> episodes, const StepCells& cells, StepLog& log,
                      LogComplaints& complaints);

// Warns of episodes that stop early with no end flag, as they may have lost their last rows.
void CheckStops(std::span<const EpisodeRows> episodes, const StepLog& log,
                LogComplaints& complaints);

// Returns a warning if two action names differ so little that one is probably a typo.
std::vector<std::string> ActionWarnings(const Names& actions);

// Complains of rows that record the automatic reset between two episodes as if it were a step.
void CheckNoResetIsLogged(const StepLog& log, LogComplaints& complaints);

// Checks that each state always offers the same actions. A shield falls back on the safest action
// that was tried in a state, so that action must always be available.
class MaskCheck {
 public:
  // Records a step from `state`, and returns whether the state's masks still agree with each other
  // and with the actions taken. `mask` is a string such as "101", or empty if the row has none.
  // `action` is the position of the taken action in `mask`, if known.
  bool Agrees(uint32_t state, std::string_view mask, std::optional<size_t> action);

  static std::string Complaint(std::string_view state);

 private:
  struct Record {
    std::string mask;
    std::vector<size_t> taken;
  };

  std::vector<Record> records_;  // by state
};

}  // namespace shieldsmith
