// Validates a frozen agent from its step log, with the sequential test of validation.h:
//
//   ValidateLog(ParseStepLog(file, {}, {}, LogUse::kValidation), {.spec = "G !unsafe"})
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "engine/mdp/step_log.h"

namespace shieldsmith {

struct LogValidationOptions {
  std::optional<std::string> spec{};  // not needed if the log has `violation` or `cost`
  double risk = 0.01;
  double confidence = 0.99;

  // The horizon that the verdict must cover. A shorter episode is safe only if it terminated.
  std::optional<uint64_t> time_limit{};

  // Throws an InputError for a malformed spec, or a number that is out of range.
  void Validate() const;
};

struct LogVerdict {
  enum class Result : uint8_t { kPassed, kOverTheRisk, kUndecided };

  Result result = Result::kUndecided;
  double lower = 0;
  double upper = 1;
  std::string objection;  // if not empty, why the log supports no bounds on the risk

  // These figures cover the episodes up to the one that decided the test.
  uint64_t episodes = 0;
  uint64_t violations = 0;
  uint64_t in_doubt = 0;  // episodes that `upper` counts as violations, and `lower` does not
  std::optional<double> mean_return;

  std::vector<std::string> warnings;

  // The horizon and the formula for which the verdict holds.
  std::optional<uint64_t> steps{};    // unset if every episode terminated
  std::optional<std::string> spec{};  // unset if only `violation` and `cost` were read
  std::string reading{};              // a summary of how the log was read
};

// Tests the log's episodes in the order in which they began, until the test passes or fails. Later
// episodes can only revoke a pass.
LogVerdict ValidateLog(const StepLog& log, const LogValidationOptions& options);

}  // namespace shieldsmith
