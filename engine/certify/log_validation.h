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

  // The steps that a verdict is to cover. An episode that stops sooner must have ended for good.
  std::optional<uint64_t> time_limit{};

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

  // What it covers, beside the options' risk and confidence.
  std::optional<uint64_t> steps{};    // nothing if every episode ended for good
  std::optional<std::string> spec{};  // nothing if only reported violations count
  std::string reading{};              // how the log was read, in two lines
};

// Validates a frozen agent from its log. It takes the episodes in the order in which they began, up
// to the first decision. The rest of the log can only take a pass away.
LogVerdict ValidateLog(const StepLog& log, const LogValidationOptions& options);

}  // namespace shieldsmith
