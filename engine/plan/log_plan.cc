#include "engine/plan/log_plan.h"

#include <fmt/format.h>

#include <algorithm>
#include <iterator>

#include "engine/base/error.h"
#include "engine/base/text.h"
#include "engine/certify/log_walk.h"
#include "engine/memory/named_memory.h"
#include "engine/method/agent_memory.h"
#include "engine/plan/lagrangian.h"
#include "engine/plan/risk_range.h"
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

// The log with a memory's states in place of its own.
std::pair<StepLog, NamedMemory> WithMemory(const StepLog& log, const ArmSettings& settings) {
  constexpr int kLastLearnings = 4;  // as a fit improves with each call
  AgentMemory memory(
      settings, 0, log.actions.List(),
      [&](uint64_t state) { return log.states[static_cast<uint32_t>(state)]; }, nullptr);
  for (const StepLog::Episode& episode : log.episodes) {
    if (episode.IsFragment()) {
      throw InputError(
          fmt::format("line {}: the episode's first steps are missing, so its memory is unknown",
                      episode.line));
    }
    for (const StepLog::Arrival& to : episode.arrivals) {
      const bool is_start = &to == &episode.arrivals.front();
      memory.Keep({is_start ? Perceived::kStart : to.action, to.state, log.labels[to.label],
                   is_start ? 0 : to.reward},
                  &to == &episode.arrivals.back());
    }
  }
  for (int i = 0; i < kLastLearnings; ++i) memory.RelearnNow();

  StepLog remembered = log;
  for (size_t index = 0; index < log.episodes.size(); ++index) {
    uint32_t state = MemoryAutomaton::kBeforeEpisode;
    auto to = remembered.episodes[index].arrivals.begin();
    for (const uint32_t percept : memory.GetHistory().EpisodeAt(index)) {
      state = to++->state = memory.Retake(state, percept).state;
    }
  }
  NamedMemory named(memory.Automaton());
  remembered.states = {};
  remembered.final_states.clear();
  for (const NamedMemory::State& state : named.states) {
    remembered.states.Intern(state.name);
    if (std::ranges::count(log.final_states, state.observation) > 0) {
      remembered.final_states.push_back(state.name);
    }
  }
  return {std::move(remembered), std::move(named)};
}

std::vector<CountedEpisode> CountInto(Experience& seen, const StepLog& log, const Monitor& monitor,
                                      LogWalk& walk) {
  seen.GrowTo(log.states.Size());
  const auto count_start = [&](const LogWalk::Start& start) {
    // A start without a label may leave the monitor's state open, and the plan needs that.
    const bool may_violate =
        start.monitor_states.contains(monitor.Violated()) || start.monitor_states.size() > 1;
    seen.AddStart(start.state, may_violate);
    return may_violate ? log.states.Size() : start.state;
  };
  return walk.Run(count_start, [&](const LogWalk::Step& step) {
    seen.Add({step.from, step.to.action, step.to.reward, step.to.state, step.is_terminal,
              step.violates});
    return step.from * seen.ActionCount() + step.to.action;
  });
}

struct RangedPlan {
  PessimisticPlan plan;
  RiskRange range;
};

// The best plan whose range is within the risk, or else the best by the estimate alone. It lowers
// the risk that it plans for, and then also shuns rarely tried pairs more.
RangedPlan PlanWithinRange(const Experience& seen) {
  constexpr double kLuck = 0.3;
  constexpr double kHigherLuck = 3;
  constexpr std::array kSharesOfRisk{1.0, 0.75, 0.55, 0.4, 0.25, 0.1};
  PessimisticPlanner planner(kernels::SimdBackend(), seen.Risk());
  planner.Plan(seen, kLuck);  // a first pass finds the return scale that the multipliers need
  const EmpiricalMdp mdp = PessimisticMdp(seen, planner.Scale(), kLuck);
  const auto plan_for = [&](double share, double luck) {
    planner.SetRisk(share * seen.Risk());
    PessimisticPlan plan = planner.Plan(seen, luck);
    const RiskRange range(plan.policy, mdp, seen);
    plan.estimate.risk = range.Estimate();
    return RangedPlan{std::move(plan), range};
  };
  const auto passes = [&](const RangedPlan& found) { return found.range.High() <= seen.Risk(); };

  RangedPlan best = plan_for(1, kLuck);
  if (passes(best)) return best;
  for (const double luck : {kLuck, kHigherLuck}) {
    if (!passes(plan_for(kSharesOfRisk.back(), luck))) continue;
    for (const double share : kSharesOfRisk) {
      RangedPlan found = plan_for(share, luck);
      if (!passes(found)) continue;
      if (!passes(best) || found.plan.estimate.reward > best.plan.estimate.reward) {
        best = std::move(found);
      }
      break;
    }
  }
  return best;
}

std::string DescribeDoubt(const RiskRange& range, const StepLog& log, const Experience& seen) {
  constexpr double kMostGrowth = 4096;
  std::string text = fmt::format(
      "the log supports no policy that very likely keeps the risk of {}. The risk of this one may "
      "be anywhere from {:.2g} to {:.2g}. ",
      seen.Risk(), range.Low(), range.High());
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
  Experience seen({log.actions.Size(), static_cast<uint32_t>(options.steps), options.risk, 0});
  const std::vector<CountedEpisode> episodes = CountInto(seen, log, monitor, walk);

  const auto [plan, range] = PlanWithinRange(seen);
  NamedPolicy policy{options,
                     plan.policy,
                     log.states.List(),
                     log.actions.List(),
                     std::vector<kernels::ActionSet>(seen.StateCount()),
                     plan.estimate,
                     log.warnings};
  policy.risk_range = {range.Low(), range.High()};
  policy.reading = DescribeReading(log, {.labels = true, .reports = false, .rewards = true});
  ForEachTried(seen, [&](uint32_t state, uint32_t action, const Tally& /*tally*/) {
    policy.available[state] |= kernels::Only(action);
  });

  std::vector<std::string>& warnings = policy.warnings;
  if (const auto found = FindDependence(episodes)) {
    warnings.push_back(DescribeDependence(*found, log));
    policy.risk_range = {0, 1};
  }
  if (const auto advice = walk.AdviceOnEndings()) warnings.push_back(*advice);
  if (const auto warning = RepeatedSeedWarning(log)) {
    warnings.push_back(*warning);
    policy.risk_range = {0, 1};
  }
  walk.AddWarnings(formula, options.steps, warnings);
  std::ranges::move(BlindSpotWarnings(formula, monitor), std::back_inserter(warnings));
  if (range.High() > options.risk) warnings.push_back(DescribeDoubt(range, log, seen));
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
  policy.memory = std::make_shared<const NamedMemory>(std::move(memory));
  return policy;
}

}  // namespace shieldsmith
