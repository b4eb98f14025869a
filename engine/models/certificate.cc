#include "engine/models/certificate.h"

#include <fmt/format.h>

#include <algorithm>
#include <numeric>
#include <unordered_map>
#include <unordered_set>

#include "engine/base/error.h"
#include "engine/base/text.h"
#include "engine/models/confidence.h"
#include "engine/models/markov_check.h"

namespace shieldsmith {
namespace {

// Tells the end of an episode from a time limit. To take a time limit for an end would hide the
// risk that follows, so what is in doubt is no end.
class Endings {
 public:
  Endings(const StepLog& log, uint64_t steps) : steps_(steps) {
    for (const StepLog::Episode& episode : log.episodes) {
      longest_ = std::max(longest_, episode.arrivals.size() - 1);
      for (size_t i = 0; i + 1 < episode.arrivals.size(); ++i) {
        passed_.insert(KeyOf(episode.arrivals[i]));
      }
    }
    for (const StepLog::Episode& episode : log.episodes) {
      if (episode.arrivals.size() - 1 < longest_) {
        stopped_early_.insert(KeyOf(episode.arrivals.back()));
      }
    }
  }

  bool IsTerminal(const StepLog::Episode& episode) const {
    const uint64_t last = KeyOf(episode.arrivals.back());
    const size_t length = episode.arrivals.size() - 1;
    if (length == 0 || episode.ending == StepLog::Ending::kCutShort) return false;
    if (episode.ending == StepLog::Ending::kTerminal) {
      return length < longest_ || !passed_.contains(last) || stopped_early_.contains(last);
    }
    return !passed_.contains(last) && (stopped_early_.contains(last) || length < steps_);
  }

 private:
  static uint64_t KeyOf(const StepLog::Arrival& arrival) {
    return uint64_t{arrival.state} << 32 | arrival.label;
  }

  uint64_t steps_;
  size_t longest_ = 0;
  std::unordered_set<uint64_t> passed_;  // some episode goes on from there
  std::unordered_set<uint64_t> stopped_early_;
};

class LogCounter {
 public:
  LogCounter(const StepLog& log, const Monitor& judge)
      : counts(log.actions.Size()), log_(log), judge_(judge), all_actions_(log.actions.Size()) {
    std::iota(all_actions_.begin(), all_actions_.end(), 0);
  }

  void Add(const StepLog::Episode& episode, bool is_terminal) {
    uint32_t verdict = 0;
    uint32_t from = 0;
    for (uint32_t i = 0; i < episode.arrivals.size(); ++i) {
      const StepLog::Arrival& arrival = episode.arrivals[i];
      verdict = judge_.Next(verdict, arrival.label);
      const bool ends = is_terminal && i + 1 == episode.arrivals.size();
      const uint32_t to =
          ends ? StepCounts::kDeadEnd : Visit(arrival.state, judge_.MemoryOf(verdict));
      const uint32_t outcome = verdict == judge_.Violated() ? StepCounts::kViolation : to;
      if (i == 0) {
        counts.RecordStart(outcome);
      } else {
        counts.Record(counts.PairOf(from, arrival.action), outcome);
        steps.push_back(
            {static_cast<uint32_t>(counts.PairOf(from, arrival.action)), outcome, i - 1});
      }
      from = to;
    }
  }

  StepCounts counts;
  std::vector<BudgetShield::State> states;
  std::vector<CountedStep> steps;

 private:
  uint32_t Visit(uint32_t state, uint32_t memory) {
    constexpr size_t kMaxPairs = size_t{1} << 26;
    const auto [entry, is_new] = numbers_.try_emplace(uint64_t{state} << 32 | memory);
    if (!is_new) return entry->second;
    if (counts.PairOf(counts.StateCount(), 0) > kMaxPairs) {
      throw InputError(
          fmt::format("the log is over the limit of {} pairs of a state and an action", kMaxPairs));
    }
    states.push_back({counts.AddState(), log_.states[state], memory, all_actions_});
    return entry->second = states.back().solved;
  }

  const StepLog& log_;
  const Monitor& judge_;
  std::vector<uint32_t> all_actions_;
  std::unordered_map<uint64_t, uint32_t> numbers_;
};

}  // namespace

BudgetShield Certify(const StepLog& log, const BudgetOptions& options) {
  options.Validate();
  if (log.actions.Size() == 0) throw InputError("the log has no step");
  const Monitor judge(ParseFormula(options.spec), log.labels.List());
  const Endings endings(log, options.steps);
  LogCounter counter(log, judge);
  std::optional<uint32_t> unclear_end;  // a state
  for (const StepLog::Episode& episode : log.episodes) {
    const bool is_terminal = endings.IsTerminal(episode);
    counter.Add(episode, is_terminal);
    const bool stops_early =
        episode.arrivals.size() - 1 < options.steps && &episode != &log.episodes.back();
    if (!is_terminal && stops_early && episode.ending == StepLog::Ending::kUntold) {
      unclear_end = episode.arrivals.back().state;
    }
  }

  kernels::IntervalProblem bounds = PoseIntervals(counter.counts, options.confidence);
  BudgetShield shield{options, BudgetShield::Basis::kCounts,
                      PlanRobustBudget(bounds, log.actions.Size(), options.risk,
                                       static_cast<uint32_t>(options.steps)),
                      log.actions.List(), std::move(counter.states)};
  shield.bounds = std::move(bounds);
  shield.SetMonitor(judge, log.labels.List());
  if (const std::optional<HiddenCause> hidden = FindHiddenCause(counter.steps)) {
    const uint32_t actions = log.actions.Size();
    shield.warnings.push_back(
        fmt::format("the state is not Markov, so the certificate does not hold: where action {} "
                    "leads from state {} depends on {}. Log a state that has all that matters",
                    Quoted(log.actions[hidden->pair % actions]),
                    Quoted(shield.states[hidden->pair / actions - StepCounts::kFixedStates].id),
                    hidden->cause));
  }
  if (unclear_end) {
    shield.warnings.push_back(
        fmt::format("some episodes stop in state {} and others go on, so those are taken to be cut "
                    "short, and their ends may have been misread elsewhere too. Add a column "
                    "'terminal'",
                    Quoted(log.states[*unclear_end])));
  }
  shield.AddWarnings(judge);
  return shield;
}

}  // namespace shieldsmith
