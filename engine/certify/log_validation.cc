#include "engine/certify/log_validation.h"

#include <fmt/format.h>

#include <algorithm>
#include <utility>

#include "engine/base/error.h"
#include "engine/base/text.h"
#include "engine/certify/episode_judge.h"
#include "engine/certify/independence.h"
#include "engine/certify/verdict_builder.h"
#include "engine/mdp/step_log.h"
#include "engine/spec/formula.h"

namespace shieldsmith {
namespace {

struct TimedEpisode {
  size_t start;  // the steps that its environment took before this episode
  JudgedEpisode judged;
  bool is_logged = true;
};

// Parallel environments are numbered. Names without digits, such as "lake" and "cliff", are taken
// for tasks that were played one after the other.
bool HasParallelEnvironments(const StepLog& log) {
  return log.environments.Size() > 1 &&
         std::ranges::all_of(log.environments.List(), [](const std::string& name) {
           return std::ranges::any_of(name, IsDigit);
         });
}

// Judges the episodes and sorts them by start time, because a sequential test needs an order that
// is independent of the outcomes, and the order of finishing is not. If parallel environments
// logged unequal numbers of episodes, each was stopped during one more, most likely a long one.
// Dropping that unlogged episode would bias the test, so it is added as an episode in doubt.
std::vector<TimedEpisode> InOrderOfStarts(const StepLog& log, EpisodeJudge& judge) {
  std::vector<const StepLog::Episode*> by_line;
  by_line.reserve(log.episodes.size());
  for (const StepLog::Episode& episode : log.episodes) by_line.push_back(&episode);
  std::ranges::stable_sort(by_line, {}, &StepLog::Episode::line);

  struct Environment {
    size_t episodes = 0;
    size_t steps = 0;
    JudgedEpisode last{};
  };
  const bool is_parallel = HasParallelEnvironments(log);
  std::vector<Environment> environments(is_parallel ? log.environments.Size() : 1);
  std::vector<TimedEpisode> order;
  for (const StepLog::Episode* episode : by_line) {
    Environment& own = environments[is_parallel ? episode->environment : 0];
    own.last = order.emplace_back(TimedEpisode{own.steps, judge.Judge(*episode)}).judged;
    own.steps += own.last.steps;
    ++own.episodes;
  }
  const size_t last_start = std::ranges::max(order, {}, &TimedEpisode::start).start;
  const auto [fewest, most] = std::ranges::minmax(environments, {}, &Environment::episodes);
  for (const Environment& own : environments) {
    if (fewest.episodes == most.episodes || !own.last.is_finished || own.steps > last_start) {
      continue;
    }
    const JudgedEpisode unlogged{.outcome = EpisodeOutcome::kInDoubt, .line = own.last.line};
    order.push_back({.start = own.steps, .judged = unlogged, .is_logged = false});
  }
  std::ranges::stable_sort(order, {}, &TimedEpisode::start);
  return order;
}

// Detects parallel environments that write rows in turn, with no column to tell them apart. When
// they finish together, the first seems to have taken all the steps, and the others one each.
bool SeemsInterleaved(const StepLog& log) {
  if (!log.columns.episodes.empty() || log.columns.ends.empty() || log.shows_states) return false;
  size_t rows = 0;
  size_t single_rows = 0;
  for (const StepLog::Episode& episode : log.episodes) {
    const size_t own = episode.StepCount() + (log.lacks_start_labels ? 0 : 1);
    rows += own;
    single_rows += own == 1 ? 1 : 0;
  }
  return 2 * single_rows > log.episodes.size() && 2 * single_rows < rows;
}

}  // namespace

void LogValidationOptions::Validate() const {
  Validation{risk, confidence};
  if (spec) ParseFormula(*spec);
  if (time_limit == 0) throw InputError("the number of steps must be at least 1");
}

LogVerdict ValidateLog(const StepLog& log, const LogValidationOptions& options) {
  options.Validate();
  if (log.episodes.empty()) throw InputError("the log has no episode");
  if (SeemsInterleaved(log)) {
    throw InputError(
        "most episodes have one row, and the others hold most of the rows, as when parallel "
        "environments write in turn. Add a column 'env' with each row's environment, or 'episode'");
  }
  EpisodeJudge judge(log, options.spec, options.time_limit);
  VerdictBuilder builder(options.risk, options.confidence);
  size_t unlogged = 0;
  bool is_decided = false;
  for (const TimedEpisode& episode : InOrderOfStarts(log, judge)) {
    unlogged += is_decided || episode.is_logged ? 0 : 1;
    is_decided = builder.Add(episode.judged);
  }

  Findings findings = judge.Conclude();
  findings.warnings.insert(findings.warnings.begin(), log.warnings.begin(), log.warnings.end());
  if (unlogged > 0) {
    findings.warnings.push_back(fmt::format(
        "the rows of {} environments stop while others still begin episodes. The episode that each "
        "was playing is not in the log, so it never counts as safe. Play the same number of "
        "episodes in every environment",
        unlogged));
  }
  if (auto warning = RepeatedSeedWarning(log)) findings.warnings.push_back(std::move(*warning));
  if (const auto& fault = log.reward_fault; fault && fault->cause != StepLog::kNoRewardColumn) {
    findings.warnings.emplace_back(
        InputError(fault->origin, "there is no mean return, as " + fault->cause).what());
  }
  LogVerdict verdict = builder.Conclude(std::move(findings));
  if (!log.has_rewards) verdict.mean_return.reset();
  if (judge.ReadsLabels()) verdict.spec = options.spec;
  verdict.reading = DescribeReading(
      log, {.labels = judge.ReadsLabels(), .reports = true, .rewards = log.has_rewards});
  return verdict;
}

}  // namespace shieldsmith
