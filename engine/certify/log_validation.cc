#include "engine/certify/log_validation.h"

#include <fmt/format.h>

#include <algorithm>
#include <utility>

#include "engine/base/error.h"
#include "engine/base/text.h"
#include "engine/certify/episode_judge.h"
#include "engine/certify/log_reading.h"
#include "engine/certify/repeated_seeds.h"
#include "engine/certify/verdict_builder.h"
#include "engine/spec/formula.h"

namespace shieldsmith {
namespace {

struct TimedEpisode {
  size_t start;  // the steps that its environment had taken before
  JudgedEpisode judged;
  bool is_logged = true;
};

// Names such as "lake" and "cliff" are those of tasks, which may have been played in turn.
bool HasParallelEnvironments(const StepLog& log) {
  return log.environments.Size() > 1 &&
         std::ranges::all_of(log.environments.List(), [](const std::string& name) {
           return std::ranges::any_of(name, IsDigit);
         });
}

// The order of the test must not depend on how episodes went, as the order of their ends does.
// Unless each environment played the same number, each was stopped in the middle of one more, and
// the longer that one would have lasted, the likelier that was. So it stands in the order, in
// doubt.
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
    if (fewest.episodes == most.episodes || !own.last.is_finished || own.steps > last_start)
      continue;
    order.push_back({own.steps, {EpisodeOutcome::kInDoubt, false, 0, 0, own.last.line}, false});
  }
  std::ranges::stable_sort(order, {}, &TimedEpisode::start);
  return order;
}

// If parallel environments write their rows in turn and end together, the first to end seems to
// have taken all the steps, and the others one each.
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
