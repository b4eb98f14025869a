#include "engine/certify/log_walk.h"

#include <algorithm>
#include <iterator>

#include "engine/base/text.h"
#include "engine/spec/spec_warnings.h"

namespace shieldsmith {
namespace {

const StepLog& CheckedForCounting(const StepLog& log, const Monitor& monitor) {
  CheckFragments(log, monitor);
  CheckLabelsAreOfArrivals(log);
  return log;
}

}  // namespace

LogWalk::LogWalk(const StepLog& log, const Monitor& monitor)
    : log_(CheckedForCounting(log, monitor)),
      monitor_(monitor),
      endings_(log),
      labels_(log, monitor) {}

std::vector<CountedEpisode> LogWalk::Run(const std::function<uint32_t(const Start&)>& count_start,
                                         const std::function<uint32_t(const Step&)>& count_step,
                                         bool assumes_terminal) {
  std::vector<CountedEpisode> episodes;
  for (const StepLog::Episode& episode : log_.episodes) {
    const std::optional<bool> ends =
        assumes_terminal && endings_.MayEnd(episode) ? true : endings_.Ends(episode);
    CountedEpisode& counted =
        episodes.emplace_back(CountedEpisode{{}, {}, episode.steps_before, episode.line});
    const Start start{.state = episode.arrivals.front().state,
                      .monitor_states = labels_.MonitorStatesAtStart(episode.arrivals.front()),
                      .is_terminal = episode.StepCount() == 0 && ends == true,
                      .episode = episodes.size() - 1};
    if (!episode.IsFragment()) {
      counted.start = count_start(start);
      if (start.monitor_states.size() > 1 && start.monitor_states.contains(monitor_.Violated())) {
        state_without_label_ = start.state;
      }
    }
    // Transitions do not depend on the monitor's state, so any possible one gives valid samples.
    uint32_t monitor_state = *start.monitor_states.begin();
    for (size_t i = 1; i <= episode.StepCount(); ++i) {
      const StepLog::Arrival& to = episode.arrivals[i];
      const std::optional<bool> ends_here = i == episode.StepCount() ? ends : false;
      const bool is_in_doubt = labels_.IsInDoubt(to, monitor_state);
      if (is_in_doubt) state_without_label_ = to.state;
      const uint32_t next = monitor_.Next(monitor_state, to.label);
      const Step step{.from = episode.arrivals[i - 1].state,
                      .to = to,
                      .monitor_before = monitor_state,
                      .monitor_after = next,
                      .violates = is_in_doubt || next == monitor_.Violated(),
                      .is_terminal = ends_here == true,
                      .episode = start.episode};
      counted.steps.push_back({count_step(step), OutcomeOf(step), ends_here});
      monitor_state = next;
    }
  }
  return episodes;
}

// Numbers where a step led, for the test of the Markov property: 0 for a violation, 1 for any state
// that no episode leaves, and otherwise one number for each state and monitor state.
uint32_t LogWalk::OutcomeOf(const Step& step) const {
  if (step.violates) return 0;
  if (!endings_.HasStepFrom(step.to.state)) return 1;
  return 2 + step.to.state * monitor_.MemoryCount() + step.monitor_after;
}

std::optional<std::string> LogWalk::AdviceOnEndings() const {
  const auto may_end = [&](const StepLog::Episode& episode) { return endings_.MayEnd(episode); };
  if (std::ranges::none_of(log_.episodes, may_end)) return std::nullopt;
  return endings_.Advice();
}

void LogWalk::AddWarnings(const Formula& formula, uint64_t steps,
                          std::vector<std::string>& warnings) const {
  std::ranges::move(endings_.Warnings(steps), std::back_inserter(warnings));
  if (state_without_label_) {
    warnings.push_back(
        "the state " + Quoted(log_.states[*state_without_label_]) +
        " has no label at a start or in a blank cell, and elsewhere one that matters, "
        "so that counts as a violation. Log every label, with a row for each observation. If "
        "labels belong to steps, say --transition-labels (transition_labels=True in Python)");
  }
  std::ranges::move(NearMissWarnings(formula, log_.labels.List()), std::back_inserter(warnings));
}

}  // namespace shieldsmith
