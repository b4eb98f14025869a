#include "engine/plan/log_plan.h"

#include <fmt/format.h>

#include <algorithm>
#include <iterator>

#include "engine/base/error.h"
#include "engine/base/text.h"
#include "engine/certify/log_endings.h"
#include "engine/certify/log_fragments.h"
#include "engine/certify/log_labels.h"
#include "engine/certify/log_reading.h"
#include "engine/certify/markov_check.h"
#include "engine/certify/repeated_seeds.h"
#include "engine/method/settings.h"
#include "engine/plan/careful_planner.h"
#include "engine/spec/spec_warnings.h"

namespace shieldsmith {
namespace {

constexpr uint64_t kMaxPlanCells = 100'000'000;  // states x steps, and states x actions

void CheckPlannable(const StepLog& log, const PlanOptions& options, const Monitor& judge) {
  if (options.steps < 1 || options.steps > kMaxEpisodeSteps) {
    throw InputError(fmt::format("a plan needs the number of steps in an episode, from 1 to {}",
                                 kMaxEpisodeSteps));
  }
  if (!(options.risk >= 0 && options.risk <= 1)) {
    throw InputError(fmt::format("the risk must be from 0 to 1, not {}", options.risk));
  }
  if (log.actions.Size() == 0) throw InputError("the log has no step");
  log.RequireRewards();
  if (!judge.IsInvariant()) {
    throw InputError(
        "the formula looks back at earlier steps, but a plan sees only the state. Log what must be "
        "remembered as part of the state, and label each violation, as for 'G !unsafe'");
  }
  if (log.actions.Size() > kernels::kMaxActions ||
      log.states.Size() * std::max<uint64_t>(options.steps, log.actions.Size()) > kMaxPlanCells) {
    throw InputError(fmt::format(
        "{} states, {} actions and {} steps are over a plan's limit of {} actions, and "
        "of {} for the states times either",
        log.states.Size(), log.actions.Size(), options.steps, kernels::kMaxActions, kMaxPlanCells));
  }
  CheckFragments(log, judge);
  CheckLabelsAreOfArrivals(log);
}

// What is in doubt is taken at its worst: an end for a cut, and a missing label for a violation.
class LogExperience {
 public:
  LogExperience(const StepLog& log, const PlanOptions& options, const Monitor& judge,
                const LogEndings& endings)
      : seen({log.actions.Size(), static_cast<uint32_t>(options.steps), options.risk, 0}),
        judge_(judge),
        endings_(endings),
        labels_(log, judge),
        violated_(log.states.Size()) {
    seen.GrowTo(violated_ + 1);
    for (const StepLog::Episode& episode : log.episodes) Add(episode);
  }

  Experience seen;
  std::vector<CountedEpisode> episodes;
  std::optional<uint32_t> state_without_label;

 private:
  void Add(const StepLog::Episode& episode) {
    CountedEpisode& counted =
        episodes.emplace_back(CountedEpisode{{}, {}, episode.steps_before, episode.line});
    if (!episode.IsFragment()) {
      const StepLog::Arrival& start = episode.arrivals.front();
      const std::set<uint32_t> verdicts = labels_.VerdictsAtStart(start);
      if (verdicts.size() > 1) state_without_label = start.state;
      counted.start = verdicts.contains(judge_.Violated()) ? violated_ : start.state;
      seen.AddStart(*counted.start);
    }
    for (size_t i = 1; i <= episode.StepCount(); ++i) {
      const StepLog::Arrival& arrival = episode.arrivals[i];
      const uint32_t from = episode.arrivals[i - 1].state;
      const std::optional<bool> ends = i == episode.StepCount() ? endings_.Ends(episode) : false;
      const bool is_in_doubt = labels_.IsInDoubt(arrival, 0);
      if (is_in_doubt) state_without_label = arrival.state;
      const bool violates = is_in_doubt || judge_.Next(0, arrival.label) == judge_.Violated();
      seen.Add({from, arrival.action, arrival.reward, arrival.state, ends == true, violates});
      const uint32_t place = endings_.IsPassed(arrival.state) ? 2 + arrival.state : 1;
      counted.steps.push_back(
          {from * seen.ActionCount() + arrival.action, violates ? 0 : place, ends});
    }
  }

  const Monitor& judge_;
  const LogEndings& endings_;
  LogLabels labels_;
  uint32_t
      violated_;  // one more state, for starts that violate. As nothing is tried there, it does
};

std::string DescribeHidden(const HiddenCause& hidden, const StepLog& log) {
  if (hidden.pair == kStartPair) {
    return fmt::format("the estimates may be far off, as where an episode begins depends on {}",
                       hidden.cause);
  }
  return fmt::format(
      "the state is not Markov, so the estimates may be far off: where action {} leads from state "
      "{} depends on {}. Log a state that has all that matters",
      Quoted(log.actions[hidden.pair % log.actions.Size()]),
      Quoted(log.states[hidden.pair / log.actions.Size()]), hidden.cause);
}

}  // namespace

NamedPolicy PlanFromLog(const StepLog& log, const PlanOptions& options) {
  const Formula formula = ParseFormula(options.spec);
  const Monitor judge(formula, log.labels.List());
  CheckPlannable(log, options, judge);
  const LogEndings endings(log);
  const LogExperience counted(log, options, judge, endings);

  CarefulPlanner planner(kernels::SimdBackend(), options.risk);
  planner.Plan(counted.seen);  // finds the scale of the returns, by which the next one prices
  const CarefulPlan plan = planner.Plan(counted.seen);
  NamedPolicy policy{options,
                     plan.policy,
                     log.states.List(),
                     log.actions.List(),
                     std::vector<kernels::ActionSet>(counted.seen.StateCount()),
                     plan.estimate,
                     log.warnings};
  policy.reading = DescribeReading(log, {.labels = true, .reports = false, .rewards = true});
  ForEachTried(counted.seen, [&](uint32_t state, uint32_t action, const Tally& /*tally*/) {
    policy.available[state] |= kernels::Only(action);
  });

  const auto warn = [&](std::vector<std::string> messages) {
    std::ranges::move(messages, std::back_inserter(policy.warnings));
  };
  if (const auto hidden = FindHiddenCause(counted.episodes)) warn({DescribeHidden(*hidden, log)});
  if (std::ranges::any_of(log.episodes, [&](const auto& one) { return endings.MayEnd(one); })) {
    warn({endings.Advice()});
  }
  if (const auto warning = RepeatedSeedWarning(log)) warn({*warning});
  warn(endings.Warnings(options.steps));
  if (counted.state_without_label) warn({DescribeMissingLabel(log, *counted.state_without_label)});
  warn(NearMissWarnings(formula, log.labels.List()));
  warn(BlindSpotWarnings(formula, judge));
  if (plan.estimate.risk > options.risk) {
    warn(
        {fmt::format("the log supports no policy within the risk of {}. This is the safest one, "
                     "with an estimated risk of {:.3g}. Log more episodes, or accept a higher risk",
                     options.risk, plan.estimate.risk)});
  }
  return policy;
}

}  // namespace shieldsmith
