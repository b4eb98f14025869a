#include "engine/plan/log_plan.h"

#include <fmt/format.h>

#include <algorithm>
#include <iterator>

#include "engine/base/error.h"
#include "engine/base/text.h"
#include "engine/certify/log_walk.h"
#include "engine/plan/log_memory.h"
#include "engine/plan/tested_plan.h"
#include "engine/spec/spec_warnings.h"

namespace shieldsmith {
namespace {

constexpr uint64_t kMaxPlanCells = 100'000'000;  // limits states x steps and states x actions

void CheckPlannable(const StepLog& log, const PlanOptions& options) {
  if (options.steps < 1 || options.steps > kMaxEpisodeSteps) {
    throw InputError(fmt::format("a plan needs the number of steps in an episode, from 1 to {}",
                                 kMaxEpisodeSteps));
  }
  if (!(options.risk >= 0 && options.risk <= 1)) {
    throw InputError(fmt::format("the risk must be from 0 to 1, not {}", options.risk));
  }
  if (log.actions.Size() == 0) throw InputError("the log has no step");
  log.RequireRewards();
  if (log.actions.Size() > kernels::kMaxActions ||
      log.states.Size() * std::max<uint64_t>(options.steps, log.actions.Size()) > kMaxPlanCells) {
    throw InputError(fmt::format(
        "{} states, {} actions and {} steps are over a plan's limit of {} actions, and "
        "of {} for the states times either",
        log.states.Size(), log.actions.Size(), options.steps, kernels::kMaxActions, kMaxPlanCells));
  }
}

// Sets `has_unlabelled_reports` if the log reports a violation in an episode whose labels show
// none.
std::vector<CountedEpisode> CountInto(SplitExperience& seen, const StepLog& log,
                                      const Monitor& monitor, LogWalk& walk,
                                      bool& has_unlabelled_reports) {
  for (Experience* part : {&seen.all, &seen.planning, &seen.held_out}) {
    part->GrowTo(log.states.Size());
  }
  const auto parts_for = [&](size_t episode) {
    return std::array{&seen.all, IsHeldOut(episode) ? &seen.held_out : &seen.planning};
  };
  std::vector<bool> violates(log.episodes.size());
  const auto count_start = [&](const LogWalk::Start& start) {
    // A start without a label may leave the monitor's state open, and the plan needs that.
    const bool may_violate =
        start.monitor_states.contains(monitor.Violated()) || start.monitor_states.size() > 1;
    for (Experience* part : parts_for(start.episode)) part->AddStart(start.state, may_violate);
    violates[start.episode] = may_violate;
    return may_violate ? log.states.Size() : start.state;
  };
  std::vector<CountedEpisode> episodes = walk.Run(count_start, [&](const LogWalk::Step& step) {
    for (Experience* part : parts_for(step.episode)) {
      part->Add({step.from, step.to.action, step.to.reward, step.to.state, step.is_terminal,
                 step.violates});
    }
    if (step.violates) violates[step.episode] = true;
    return step.from * log.actions.Size() + step.to.action;
  });
  for (size_t index = 0; index < violates.size(); ++index) {
    has_unlabelled_reports |= !violates[index] && log.episodes[index].unread_reports != 0;
  }
  return episodes;
}

std::string DescribeDoubt(const TestedPlan& plan, const StepLog& log, const Experience& seen) {
  constexpr double kMostGrowth = 4096;
  std::string text = fmt::format(
      "the log supports no policy that very likely keeps the risk of {}. The risk of this one may "
      "be anywhere from {:.2g} to {:.2g}. ",
      seen.Risk(), plan.low, plan.high);
  if (!plan.failed) return text + "Log more episodes";
  const RiskRange& range = *plan.failed;
  double growth = 2;
  while (growth <= kMostGrowth && range.High(growth) > seen.Risk()) growth *= 2;
  if (growth > kMostGrowth) {
    return text +
           "More episodes like these would hardly help, so log safer ones, or accept a higher risk";
  }
  text += fmt::format("About {} times as many episodes would settle it", growth);
  if (!range.Weakest()) return text;
  const auto [state, action] = *range.Weakest();
  return text + fmt::format(", most of all with more than the {} tries of action {} in state {}",
                            seen.TallyOf(state, action).tries, Quoted(log.actions[action]),
                            Quoted(log.states[state]));
}

std::string DescribeDependence(const Dependence& dependence, const StepLog& log) {
  if (dependence.pair == kStartPair) {
    return fmt::format("the estimates may be far off, as where an episode begins depends on {}",
                       dependence.cause);
  }
  return fmt::format(
      "the state is not Markov, so the estimates may be far off: where action {} leads from state "
      "{} depends on {}. Log a state that has all that matters, or try --memory auto",
      Quoted(log.actions[dependence.pair % log.actions.Size()]),
      Quoted(log.states[dependence.pair / log.actions.Size()]), dependence.cause);
}

NamedPolicy PlanOnStates(const StepLog& log, const PlanOptions& options, const Formula& formula,
                         const Monitor& monitor) {
  CheckPlannable(log, options);
  LogWalk walk(log, monitor);
  const Experience::Task task{log.actions.Size(), static_cast<uint32_t>(options.steps),
                              options.risk, 0};
  SplitExperience split{Experience(task), Experience(task), Experience(task)};
  const Experience& seen = split.all;
  bool has_unlabelled_reports = false;
  const std::vector<CountedEpisode> episodes =
      CountInto(split, log, monitor, walk, has_unlabelled_reports);

  const TestedPlan plan = PlanAndTest(split);
  NamedPolicy policy{options,
                     plan.policy,
                     log.states.List(),
                     log.actions.List(),
                     std::vector<kernels::ActionSet>(seen.StateCount()),
                     plan.estimate,
                     log.warnings};
  policy.risk_range = {plan.low, plan.high};
  policy.reading = DescribeReading(log, {.labels = true, .reports = false, .rewards = true});
  ForEachTried(seen, [&](uint32_t state, uint32_t action, const Tally& /*tally*/) {
    policy.available[state] |= kernels::Only(action);
  });

  std::vector<std::string>& warnings = policy.warnings;
  const std::optional<Dependence> dependence = FindDependence(episodes);
  if (dependence) warnings.push_back(DescribeDependence(*dependence, log));
  if (const auto advice = walk.AdviceOnEndings()) warnings.push_back(*advice);
  const std::optional<std::string> repeated_seeds = RepeatedSeedWarning(log);
  if (repeated_seeds) warnings.push_back(*repeated_seeds);
  walk.AddWarnings(formula, options.steps, warnings);
  std::ranges::move(BlindSpotWarnings(formula, monitor), std::back_inserter(warnings));
  if (dependence || repeated_seeds || has_unlabelled_reports ||
      !NearMissWarnings(formula, log.labels.List()).empty()) {
    policy.risk_range = {0, 1};
    warnings.emplace_back(
        has_unlabelled_reports
            ? "the log reports violations that its labels do not show, so the policy's risk is "
              "unknown"
            : "so the policy's risk is unknown, and only a validation can tell it");
  } else if (plan.high > options.risk) {
    warnings.push_back(DescribeDoubt(plan, log, seen));
  }
  return policy;
}

}  // namespace

NamedPolicy PlanFromLog(const StepLog& log, const PlanOptions& options) {
  const Formula formula = ParseFormula(options.spec);
  const Monitor monitor(formula, log.labels.List());
  ArmSettings settings{.spec = options.spec};
  settings.Set("memory", options.memory);
  if (options.window) {
    if (options.memory != "window") throw InputError("a window is read only by the memory window");
    settings.Set("window", std::to_string(*options.window));
  }
  if (!settings.memory_entry && monitor.IsInvariant()) {
    return PlanOnStates(log, options, formula, monitor);
  }
  CheckPlannable(log, options);
  CheckLabelsAreOfArrivals(log);
  auto [remembered, memory] = WithMemory(log, settings);
  NamedPolicy policy = PlanOnStates(remembered, options, formula, monitor);
  // The range needs Markov states, which rounded beliefs never quite are.
  if (memory.kind.starts_with("beliefs")) {
    policy.risk_range = {0, 1};
    policy.warnings.emplace_back(
        "on rounded beliefs the estimates may be far off, so only a validation can tell the risk");
  }
  policy.memory = std::make_shared<const NamedMemory>(std::move(memory));
  return policy;
}

}  // namespace shieldsmith
