#include "engine/certify/certificate.h"

#include <fmt/format.h>

#include <algorithm>
#include <iterator>
#include <map>
#include <numeric>
#include <set>
#include <unordered_map>

#include "engine/base/error.h"
#include "engine/base/text.h"
#include "engine/certify/confidence.h"
#include "engine/certify/log_endings.h"
#include "engine/certify/log_fragments.h"
#include "engine/certify/log_labels.h"
#include "engine/certify/log_reading.h"
#include "engine/certify/markov_check.h"
#include "engine/certify/repeated_seeds.h"
#include "engine/spec/spec_warnings.h"

namespace shieldsmith {
namespace {

class LogCounter {
 public:
  // With `hopes_for_ends`, episodes that may have ended did. That is only for comparison.
  LogCounter(const StepLog& log, const Monitor& judge, const LogEndings& endings,
             const BudgetOptions& options, bool hopes_for_ends)
      : counts(log.actions.Size()),
        log_(log),
        judge_(judge),
        endings_(endings),
        labels_(log, judge),
        all_actions_(log.actions.Size()) {
    std::iota(all_actions_.begin(), all_actions_.end(), 0);
    for (const StepLog::Episode& episode : log.episodes) {
      Add(episode, hopes_for_ends && endings.MayEnd(episode) ? true : endings.Ends(episode));
    }
    RecordWorstStarts(options);
  }

  StepCounts counts;
  std::vector<BudgetShield::State> states;
  std::vector<CountedEpisode> episodes;
  std::optional<uint32_t> state_without_label;  // where that counted as a violation

 private:
  void Add(const StepLog::Episode& episode, std::optional<bool> ends) {
    const StepLog::Arrival& start = episode.arrivals.front();
    const std::set<uint32_t> verdicts = labels_.VerdictsAtStart(start);
    // Steps do not depend on the memory, so they are evidence under any.
    uint32_t verdict = *verdicts.begin();
    CountedEpisode& counted =
        episodes.emplace_back(CountedEpisode{{}, {}, episode.steps_before, episode.line});
    if (!episode.IsFragment()) {
      counted.start = start.state * (judge_.Violated() + 1) + verdict;
      std::vector<uint32_t> outcomes;
      outcomes.reserve(verdicts.size());
      for (const uint32_t possible : verdicts) {
        outcomes.push_back(
            OutcomeOf(start.state, possible, episode.StepCount() == 0 && ends == true));
      }
      ++starts_[outcomes];
      if (verdicts.size() > 1 && verdicts.contains(judge_.Violated())) {
        state_without_label = start.state;
      }
    }
    for (size_t i = 1; i <= episode.StepCount(); ++i) {
      const StepLog::Arrival& arrival = episode.arrivals[i];
      const size_t pair =
          counts.PairOf(Visit(episode.arrivals[i - 1].state, verdict), arrival.action);
      const std::optional<bool> ends_here = i == episode.StepCount() ? ends : false;
      const bool is_in_doubt = labels_.IsInDoubt(arrival, verdict);
      if (is_in_doubt) state_without_label = arrival.state;
      verdict = judge_.Next(verdict, arrival.label);
      const uint32_t outcome = OutcomeOf(arrival.state, verdict, ends_here == true);
      counts.Record(pair, is_in_doubt ? StepCounts::kViolation : outcome);
      counted.steps.push_back({static_cast<uint32_t>(pair),
                               PlaceOf(arrival.state, is_in_doubt ? judge_.Violated() : verdict),
                               ends_here});
    }
  }

  uint32_t OutcomeOf(uint32_t state, uint32_t verdict, bool ends) {
    const uint32_t to = ends ? StepCounts::kDeadEnd : Visit(state, verdict);
    return verdict == judge_.Violated() ? StepCounts::kViolation : to;
  }

  // The same whether the episode ends there or not. States that no episode leaves are all alike.
  uint32_t PlaceOf(uint32_t state, uint32_t verdict) const {
    if (verdict == judge_.Violated()) return 0;
    return endings_.IsPassed(state) ? 2 + state * judge_.MemoryCount() + verdict : 1;
  }

  uint32_t Visit(uint32_t state, uint32_t verdict) {
    constexpr size_t kMaxPairs = size_t{1} << 26;
    const uint32_t memory = judge_.MemoryOf(verdict);
    const auto [entry, is_new] = numbers_.try_emplace(uint64_t{state} << 32 | memory);
    if (!is_new) return entry->second;
    if (counts.PairOf(counts.StateCount(), 0) > kMaxPairs) {
      throw InputError(
          fmt::format("the log is over the limit of {} pairs of a state and an action", kMaxPairs));
    }
    states.push_back({counts.AddState(), log_.states[state], memory, all_actions_});
    return entry->second = states.back().solved;
  }

  // The risks of the states do not depend on the starts, so they can tell which start is worst.
  void RecordWorstStarts(const BudgetOptions& options) {
    std::vector<double> risks;
    for (const auto& [outcomes, count] : starts_) {
      if (outcomes.size() > 1 && risks.empty()) {
        risks = kernels::SolveRobustRisks(PoseIntervals(counts, options.confidence),
                                          {static_cast<uint32_t>(options.steps), 0})
                    .risks;
        risks[StepCounts::kViolation] = 2;  // worse than a state that is only sure to violate
      }
      const uint32_t worst =
          outcomes.size() == 1
              ? outcomes.front()
              : std::ranges::max(outcomes, {}, [&](uint32_t outcome) { return risks[outcome]; });
      for (size_t i = 0; i < count; ++i) counts.RecordStart(worst);
    }
  }

  const StepLog& log_;
  const Monitor& judge_;
  const LogEndings& endings_;
  LogLabels labels_;
  std::vector<uint32_t> all_actions_;
  std::unordered_map<uint64_t, uint32_t> numbers_;
  std::map<std::vector<uint32_t>, size_t> starts_;  // by the outcomes that they may have
};

// Whether to settle the ends would be worth the user's while.
bool CutsRaiseTheBound(const StepLog& log, const Monitor& judge, const LogEndings& endings,
                       const BudgetShield& shield) {
  constexpr double kNoticeable = 1.05;
  if (std::ranges::none_of(log.episodes, [&](const auto& one) { return endings.MayEnd(one); })) {
    return false;
  }
  const BudgetOptions& options = shield.options;
  const LogCounter hopeful(log, judge, endings, options, true);
  return shield.budget.least_risk >
         kNoticeable * LeastRobustRisk(PoseIntervals(hopeful.counts, options.confidence),
                                       static_cast<uint32_t>(options.steps));
}

std::string Refutation(const HiddenCause& hidden, const BudgetShield& shield) {
  if (hidden.pair == kStartPair) {
    return fmt::format(
        "the starts are not drawn alike, so the certificate does not hold: where an episode begins "
        "depends on {}. Log whole episodes that begin as they will under the shield",
        hidden.cause);
  }
  const size_t actions = shield.actions.size();
  return fmt::format(
      "the state is not Markov, so the certificate does not hold: where action {} leads from state "
      "{} depends on {}. Log a state that has all that matters",
      Quoted(shield.actions[hidden.pair % actions]),
      Quoted(shield.states[hidden.pair / actions - StepCounts::kFixedStates].id), hidden.cause);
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
  const Monitor judge(formula, log.labels.List());
  CheckFragments(log, judge);
  CheckLabelsAreOfArrivals(log);
  const LogEndings endings(log);
  LogCounter counter(log, judge, endings, options, false);

  kernels::IntervalProblem bounds = PoseIntervals(counter.counts, options.confidence);
  BudgetShield shield{options, BudgetShield::Basis::kCounts,
                      SolveRobustBudget(bounds, log.actions.Size(), options.risk,
                                        static_cast<uint32_t>(options.steps)),
                      log.actions.List(), std::move(counter.states)};
  shield.bounds = std::move(bounds);
  shield.SetMonitor(judge, log.labels.List());
  shield.assumptions = AssumptionsOf(log, options.steps);
  shield.reading = DescribeReading(log, {.labels = true, .reports = false, .rewards = false});

  std::vector<std::string>& warnings = shield.warnings = log.warnings;
  const std::optional<HiddenCause> hidden = FindHiddenCause(counter.episodes);
  if (hidden) warnings.push_back(Refutation(*hidden, shield));
  if (auto warning = RepeatedSeedWarning(log)) warnings.push_back(std::move(*warning));
  if (CutsRaiseTheBound(log, judge, endings, shield)) warnings.push_back(endings.Advice());
  std::ranges::move(endings.Warnings(options.steps), std::back_inserter(warnings));
  if (counter.state_without_label) {
    warnings.push_back(DescribeMissingLabel(log, *counter.state_without_label));
  }
  std::ranges::move(NearMissWarnings(formula, log.labels.List()), std::back_inserter(warnings));
  shield.AddWarnings(judge);
  if (hidden) shield.basis = BudgetShield::Basis::kRefuted;
  return shield;
}

}  // namespace shieldsmith
