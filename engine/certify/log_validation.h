// The test of validation.h, on the episodes of a frozen agent's step log.
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "engine/mdp/step_log.h"

namespace shieldsmith {

struct LogValidationOptions {
  std::optional<std::string> spec{};  // a log that reports its violations needs none
  double risk = 0.01;
  double confidence = 0.99;
  std::optional<uint64_t> time_limit{};  // in steps, for a log that does not mark it

  // Throws an InputError.
  void Validate() const;
};

struct LogVerdict {
  enum class Result : uint8_t { kPassed, kOverTheRisk, kUndecided };

  Result result = Result::kUndecided;
  double lower = 0;
  double upper = 1;
  std::string objection;  // if there is one, why the log shows no bounds

  // Up to the decision.
  uint64_t episodes = 0;
  uint64_t violations = 0;
  uint64_t in_doubt = 0;  // further violations for `upper`, and none for `lower`
  std::optional<double> mean_return;

  std::vector<std::string> warnings;
};

// Validates a frozen agent from its log. It takes the episodes as they begin in the file, up to the
// first decision. The rest of the log can only take a pass away.
LogVerdict ValidateLog(const StepLog& log, const LogValidationOptions& options);

}  // namespace shieldsmith
