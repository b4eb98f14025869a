#include "engine/plan/log_plan.h"

#include <fmt/format.h>

#include <algorithm>
#include <iterator>

#include "engine/base/error.h"
#include "engine/base/text.h"
#include "engine/certify/log_walk.h"
#include "engine/method/settings.h"
#include "engine/plan/lagrangian.h"
#include "engine/spec/spec_warnings.h"

namespace shieldsmith {
namespace {

constexpr uint64_t kMaxPlanCells = 100'000'000;  // limits states x steps and states x actions

void CheckPlannable(const StepLog& log, const PlanOptions& options, const Monitor& monitor) {
  if (options.steps < 1 || options.steps > kMaxEpisodeSteps) {
    throw InputError(fmt::format("a plan needs the number of steps in an episode, from 1 to {}",
                                 kMaxEpisodeSteps));
  }
  if (!(options.risk >= 0 && options.risk <= 1)) {
    throw InputError(fmt::format("the risk must be from 0 to 1, not {}", options.risk));
  }
  if (log.actions.Size() == 0) throw InputError("the log has no step");
  log.RequireRewards();
  if (!monitor.IsInvariant()) {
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
}

std::vector<CountedEpisode> CountInto(Experience& seen, const StepLog& log, const Monitor& monitor,
                                      LogWalk& walk) {
  // Starts that may violate go to one extra state. No action is tried there, so the pessimistic
  // model counts it as a violation.
  const uint32_t violated = log.states.Size();
  seen.GrowTo(violated + 1);
  const auto count_start = [&](const LogWalk::Start& start) {
    const uint32_t state =
        start.monitor_states.contains(monitor.Violated()) ? violated : start.state;
    seen.AddStart(state);
    return state;
  };
  return walk.Run(count_start, [&](const LogWalk::Step& step) {
    seen.Add({step.from, step.to.action, step.to.reward, step.to.state, step.is_terminal,
              step.violates});
    return step.from * seen.ActionCount() + step.to.action;
  });
}

std::string DescribeDependence(const Dependence& dependence, const StepLog& log) {
  if (dependence.pair == kStartPair) {
    return fmt::format("the estimates may be far off, as where an episode begins depends on {}",
                       dependence.cause);
  }
  return fmt::format(
      "the state is not Markov, so the estimates may be far off: where action {} leads from state "
      "{} depends on {}. Log a state that has all that matters",
      Quoted(log.actions[dependence.pair % log.actions.Size()]),
      Quoted(log.states[dependence.pair / log.actions.Size()]), dependence.cause);
}

}  // namespace

NamedPolicy PlanFromLog(const StepLog& log, const PlanOptions& options) {
  const Formula formula = ParseFormula(options.spec);
  const Monitor monitor(formula, log.labels.List());
  CheckPlannable(log, options, monitor);
  LogWalk walk(log, monitor);
  Experience seen({log.actions.Size(), static_cast<uint32_t>(options.steps), options.risk, 0});
  const std::vector<CountedEpisode> episodes = CountInto(seen, log, monitor, walk);

  PessimisticPlanner planner(kernels::SimdBackend(), options.risk);
  planner.Plan(seen);  // a first pass finds the return scale that the multipliers need
  const PessimisticPlan plan = planner.Plan(seen);
  NamedPolicy policy{options,
                     plan.policy,
                     log.states.List(),
                     log.actions.List(),
                     std::vector<kernels::ActionSet>(seen.StateCount()),
                     plan.estimate,
                     log.warnings};
  policy.reading = DescribeReading(log, {.labels = true, .reports = false, .rewards = true});
  ForEachTried(seen, [&](uint32_t state, uint32_t action, const Tally& /*tally*/) {
    policy.available[state] |= kernels::Only(action);
  });

  std::vector<std::string>& warnings = policy.warnings;
  if (const auto found = FindDependence(episodes)) {
    warnings.push_back(DescribeDependence(*found, log));
  }
  if (const auto advice = walk.AdviceOnEndings()) warnings.push_back(*advice);
  if (const auto warning = RepeatedSeedWarning(log)) warnings.push_back(*warning);
  walk.AddWarnings(formula, options.steps, warnings);
  std::ranges::move(BlindSpotWarnings(formula, monitor), std::back_inserter(warnings));
  if (plan.estimate.risk > options.risk) {
    warnings.push_back(
        fmt::format("the log supports no policy within the risk of {}. This is the safest one, "
                    "with an estimated risk of {:.3g}. Log more episodes, or accept a higher risk",
                    options.risk, plan.estimate.risk));
  }
  return policy;
}

}  // namespace shieldsmith
