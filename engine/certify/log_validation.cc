#include "engine/certify/log_validation.h"

#include <fmt/format.h>

#include <algorithm>
#include <iterator>
#include <numeric>
#include <span>

#include "engine/base/error.h"
#include "engine/certify/episode_judge.h"
#include "engine/certify/markov_check.h"
#include "engine/certify/validation.h"
#include "engine/spec/formula.h"

namespace shieldsmith {
namespace {

std::vector<size_t> EpisodesInFileOrder(const StepLog& log) {
  std::vector<size_t> order(log.episodes.size());
  std::iota(order.begin(), order.end(), 0);
  std::ranges::stable_sort(order, {}, [&](size_t episode) { return log.episodes[episode].line; });
  return order;
}

// Each bound takes the episodes in doubt at its own worst, so both still hold.
LogVerdict TestUntilDecided(std::span<const EpisodeOutcome> outcomes,
                            const LogValidationOptions& options) {
  Validation at_worst(options.risk, options.confidence);
  Validation at_best(options.risk, options.confidence);
  LogVerdict verdict;
  for (const EpisodeOutcome outcome : outcomes) {
    const bool is_safe = outcome == EpisodeOutcome::kSafe;
    const bool violates = outcome == EpisodeOutcome::kViolation;
    if (at_worst.Add(!is_safe) && at_worst.HasPassed()) {
      verdict.result = LogVerdict::Result::kPassed;
    }
    if (at_best.Add(violates) && at_best.HasFailed()) {
      verdict.result = LogVerdict::Result::kOverTheRisk;
    }
    if (verdict.result != LogVerdict::Result::kUndecided) break;
  }
  verdict.lower = at_best.Lower();
  verdict.upper = at_worst.Upper();
  verdict.episodes = at_best.Episodes();
  verdict.violations = at_best.Violations();
  verdict.in_doubt = at_worst.Violations() - at_best.Violations();
  return verdict;
}

// To the certificate's check, an episode is one draw from the start.
bool RateDrifts(const StepLog& log, std::span<const EpisodeOutcome> outcomes) {
  std::vector<CountedEpisode> draws;
  for (size_t i = 0; i < outcomes.size(); ++i) {
    if (outcomes[i] == EpisodeOutcome::kInDoubt) continue;
    draws.push_back({static_cast<uint32_t>(outcomes[i]), {}, 0, log.episodes[i].line});
  }
  return FindHiddenCause(draws).has_value();
}

// The same test on the episodes after a pass. It goes on to their end, unless they fail.
std::optional<std::string> Contradiction(std::span<const EpisodeOutcome> outcomes, size_t used,
                                         const LogValidationOptions& options) {
  Validation later(options.risk, options.confidence);
  for (const EpisodeOutcome outcome : outcomes.subspan(used)) {
    const bool violates = outcome == EpisodeOutcome::kViolation;
    if (outcome == EpisodeOutcome::kInDoubt || !later.Add(violates) || !later.HasFailed()) continue;
    return fmt::format(
        "the first {} episodes pass, but the next {} are over the risk, with {} violations", used,
        later.Episodes(), later.Violations());
  }
  return std::nullopt;
}

double MeanReturn(const StepLog& log, std::span<const size_t> episodes) {
  double total = 0;
  for (const size_t episode : episodes) {
    for (const StepLog::Arrival& arrival : log.episodes[episode].arrivals) total += arrival.reward;
  }
  return total / static_cast<double>(episodes.size());
}

}  // namespace

void LogValidationOptions::Validate() const {
  Validation{risk, confidence};
  if (spec) ParseFormula(*spec);
  if (time_limit == 0) throw InputError("the number of steps must be at least 1");
}

LogVerdict ValidateLog(const StepLog& log, const LogValidationOptions& options) {
  using enum LogVerdict::Result;
  options.Validate();
  if (log.episodes.empty()) throw InputError("the log has no episode");
  JudgedEpisodes judged = JudgeEpisodes(log, options.spec, options.time_limit);
  const std::vector<size_t> order = EpisodesInFileOrder(log);
  std::vector<EpisodeOutcome> outcomes;
  outcomes.reserve(order.size());
  for (const size_t episode : order) outcomes.push_back(judged.outcomes[episode]);

  LogVerdict verdict = TestUntilDecided(outcomes, options);
  verdict.warnings = log.warnings;
  std::ranges::move(judged.warnings, std::back_inserter(verdict.warnings));
  if (log.has_rewards) {
    verdict.mean_return = MeanReturn(log, std::span(order).first(verdict.episodes));
  } else if (const auto& fault = log.reward_fault;
             fault && fault->cause != StepLog::kNoRewardColumn) {
    verdict.warnings.emplace_back(
        InputError(fault->origin, "there is no mean return, as " + fault->cause).what());
  }

  std::optional<std::string> objection;
  if (verdict.result == kPassed) objection = Contradiction(outcomes, verdict.episodes, options);
  if (!objection && RateDrifts(log, judged.outcomes)) {
    objection = "the rate of violations drifts over the log";
  }
  if (objection) {
    verdict.warnings.push_back(*objection +
                               ". The test needs episodes that are alike: freeze the agent and its "
                               "shield, and log new ones in the order of play");
  } else if (judged.has_near_miss) {
    objection = "a label is spelled almost as a proposition of the spec";
  }
  if (objection && verdict.result != kOverTheRisk) {
    verdict.result = kUndecided;
    verdict.lower = 0;
    verdict.upper = 1;
    verdict.objection = *objection;
  }
  return verdict;
}

}  // namespace shieldsmith
