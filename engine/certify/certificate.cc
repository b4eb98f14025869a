#include "engine/certify/certificate.h"

#include <fmt/format.h>

#include <algorithm>
#include <map>
#include <numeric>
#include <unordered_map>

#include "engine/base/error.h"
#include "engine/base/text.h"
#include "engine/certify/confidence.h"
#include "engine/certify/log_walk.h"

namespace shieldsmith {
namespace {

// Counts a log's transitions in the product of its states with the states of the formula's monitor.
class ProductCounts {
 public:
  ProductCounts(const StepLog& log, const Monitor& monitor, LogWalk& walk,
                const BudgetOptions& options, bool assumes_terminal)
      : counts(log.actions.Size()), log_(log), monitor_(monitor), all_actions_(log.actions.Size()) {
    std::iota(all_actions_.begin(), all_actions_.end(), 0);
    episodes = walk.Run([&](const LogWalk::Start& start) { return Count(start); },
                        [&](const LogWalk::Step& step) { return Count(step); }, assumes_terminal);
    RecordWorstStarts(options);
  }

  StepCounts counts;
  std::vector<BudgetShield::State> states;
  std::vector<CountedEpisode> episodes;

 private:
  uint32_t Count(const LogWalk::Start& start) {
    std::vector<uint32_t> outcomes;
    outcomes.reserve(start.monitor_states.size());
    for (const uint32_t possible : start.monitor_states) {
      outcomes.push_back(OutcomeOf(start.state, possible, start.is_terminal));
    }
    ++starts_[outcomes];
    return start.state * (monitor_.Violated() + 1) + *start.monitor_states.begin();
  }

  uint32_t Count(const LogWalk::Step& step) {
    const size_t pair = counts.PairOf(Visit(step.from, step.monitor_before), step.to.action);
    const uint32_t outcome = OutcomeOf(step.to.state, step.monitor_after, step.is_terminal);
    counts.Record(pair, step.violates ? StepCounts::kViolation : outcome);
    return static_cast<uint32_t>(pair);
  }

  uint32_t OutcomeOf(uint32_t state, uint32_t monitor_state, bool is_terminal) {
    const uint32_t to = is_terminal ? StepCounts::kDeadEnd : Visit(state, monitor_state);
    return monitor_state == monitor_.Violated() ? StepCounts::kViolation : to;
  }

  uint32_t Visit(uint32_t state, uint32_t monitor_state) {
    constexpr size_t kMaxPairs = size_t{1} << 26;
    const uint32_t memory = monitor_.MemoryOf(monitor_state);
    const auto [entry, is_new] = numbers_.try_emplace(uint64_t{state} << 32 | memory);
    if (!is_new) return entry->second;
    if (counts.PairOf(counts.StateCount(), 0) > kMaxPairs) {
      throw InputError(
          fmt::format("the log is over the limit of {} pairs of a state and an action", kMaxPairs));
    }
    states.push_back({counts.AddState(), log_.states[state], memory, all_actions_});
    return entry->second = states.back().solved;
  }

  // A start with an unknown label is counted as the riskiest state that it may be. The states'
  // risks do not depend on the start distribution, so they can be solved first.
  void RecordWorstStarts(const BudgetOptions& options) {
    std::vector<double> risks;
    for (const auto& [outcomes, count] : starts_) {
      if (outcomes.size() > 1 && risks.empty()) {
        risks = kernels::SolveRobustRisks(PoseIntervals(counts, options.confidence),
                                          {static_cast<uint32_t>(options.steps), 0})
                    .risks;
        risks[StepCounts::kViolation] = 2;  // ranks above any state of risk 1
      }
      const uint32_t worst =
          outcomes.size() == 1
              ? outcomes.front()
              : std::ranges::max(outcomes, {}, [&](uint32_t outcome) { return risks[outcome]; });
      for (size_t i = 0; i < count; ++i) counts.RecordStart(worst);
    }
  }

  const StepLog& log_;
  const Monitor& monitor_;
  std::vector<uint32_t> all_actions_;
  std::unordered_map<uint64_t, uint32_t> numbers_;
  std::map<std::vector<uint32_t>, size_t> starts_;  // counts by the set of possible states
};

// Whether the certified risk would be noticeably lower if all unclear endings were terminal. Only
// then is the user asked to mark them.
bool CutsRaiseTheBound(const StepLog& log, const Monitor& monitor, LogWalk& walk,
                       const BudgetShield& shield) {
  constexpr double kNoticeable = 1.05;
  const BudgetOptions& options = shield.options;
  const ProductCounts optimistic(log, monitor, walk, options, /*assumes_terminal=*/true);
  return shield.budget.least_risk >
         kNoticeable * LeastRobustRisk(PoseIntervals(optimistic.counts, options.confidence),
                                       static_cast<uint32_t>(options.steps));
}

std::string Refutation(const Dependence& dependence, const BudgetShield& shield) {
  if (dependence.pair == kStartPair) {
    return fmt::format(
        "the starts are not drawn alike, so the certificate does not hold: where an episode begins "
        "depends on {}. Log whole episodes that begin as they will under the shield",
        dependence.cause);
  }
  const size_t actions = shield.actions.size();
  return fmt::format(
      "the state is not Markov, so the certificate does not hold: where action {} leads from state "
      "{} depends on {}. Log a state that has all that matters",
      Quoted(shield.actions[dependence.pair % actions]),
      Quoted(shield.states[dependence.pair / actions - StepCounts::kFixedStates].id),
      dependence.cause);
}

std::vector<std::string> AssumptionsOf(const StepLog& log, uint64_t steps) {
  constexpr const char* kMarkov =
      "The state is Markov: given the state and the action, the next state, its label and whether "
      "the episode ends are drawn afresh from one fixed distribution, in the log and under the "
      "shield.";
  std::vector<std::string> assumptions{
      kMarkov,
      "Each start is drawn afresh from one fixed distribution, in the log and under the shield.",
      "A state always offers the same actions.",
      "No episode or step was left out of the log because of how it went.",
      "An episode that is marked as ended was over for good, and not stopped by a time limit.",
      fmt::format("An episode under the shield takes at most {} steps.", steps)};
  for (const std::string& state : log.final_states) {
    assumptions.push_back(fmt::format("An episode that reaches {} is over.", Quoted(state)));
  }
  const bool lacks_labels = std::ranges::any_of(log.episodes, [](const StepLog::Episode& episode) {
    return !std::ranges::all_of(episode.arrivals, &StepLog::Arrival::is_label_told);
  });
  if (!lacks_labels) return assumptions;
  assumptions.emplace_back(
      log.has_transition_labels
          ? "Labels belong to steps: where the log has none, as at a start, no proposition holds."
          : "Where the log has no label, as at the start of a list of transitions, the true one is "
            "among those that the state has elsewhere in the log. If it has none, no proposition "
            "holds there.");
  return assumptions;
}

}  // namespace

BudgetShield Certify(const StepLog& log, const BudgetOptions& options) {
  options.Validate();
  if (log.actions.Size() == 0) throw InputError("the log has no step");
  const Formula formula = ParseFormula(options.spec);
  const Monitor monitor(formula, log.labels.List());
  LogWalk walk(log, monitor);
  ProductCounts product(log, monitor, walk, options, /*assumes_terminal=*/false);

  kernels::IntervalProblem bounds = PoseIntervals(product.counts, options.confidence);
  BudgetShield shield{options, BudgetShield::Basis::kCounts,
                      SolveRobustBudget(bounds, log.actions.Size(), options.risk,
                                        static_cast<uint32_t>(options.steps)),
                      log.actions.List(), std::move(product.states)};
  shield.bounds = std::move(bounds);
  shield.SetMonitor(monitor, log.labels.List());
  shield.assumptions = AssumptionsOf(log, options.steps);
  shield.reading = DescribeReading(log, {.labels = true, .reports = false, .rewards = false});

  std::vector<std::string>& warnings = shield.warnings = log.warnings;
  const std::optional<Dependence> dependence = FindDependence(product.episodes);
  if (dependence) warnings.push_back(Refutation(*dependence, shield));
  if (auto warning = RepeatedSeedWarning(log)) warnings.push_back(std::move(*warning));
  const std::optional<std::string> advice = walk.AdviceOnEndings();
  if (advice && CutsRaiseTheBound(log, monitor, walk, shield)) warnings.push_back(*advice);
  walk.AddWarnings(formula, options.steps, warnings);
  shield.AddWarnings(monitor);
  if (dependence) shield.basis = BudgetShield::Basis::kRefuted;
  return shield;
}

}  // namespace shieldsmith
