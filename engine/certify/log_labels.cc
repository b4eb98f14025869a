#include "engine/certify/log_labels.h"

#include <algorithm>
#include <map>
#include <optional>

#include "engine/base/error.h"
#include "engine/base/text.h"

namespace shieldsmith {
namespace {

// Whether each label follows from the state that is `shift` arrivals later, with states that recur
// often enough to show it. With `skips_last`, each episode's last label is left out.
bool LabelsFollowStates(const StepLog& log, int shift, bool skips_last) {
  constexpr size_t kFewestRepeats = 20;
  std::vector<std::optional<uint32_t>> label_of_state(log.states.Size());
  size_t repeats = 0;
  for (const StepLog::Episode& episode : log.episodes) {
    const std::vector<StepLog::Arrival>& arrivals = episode.arrivals;
    for (size_t i = shift < 0 ? 1 : 0; i + (skips_last ? 1 : 0) < arrivals.size(); ++i) {
      if (!arrivals[i].is_label_told) continue;
      std::optional<uint32_t>& label = label_of_state[arrivals[i + shift].state];
      if (label.value_or(arrivals[i].label) != arrivals[i].label) return false;
      repeats += label ? 1 : 0;
      label = arrivals[i].label;
    }
  }
  return shift == 0 || repeats >= kFewestRepeats;
}

}  // namespace

LogLabels::LogLabels(const StepLog& log, const Monitor& judge)
    : log_(log), judge_(judge), labels_(log.states.Size()) {
  if (log.has_transition_labels || log.episodes.empty()) return;
  std::map<std::vector<uint32_t>, uint32_t> by_effect;
  std::vector<uint32_t> first_alike;
  for (uint32_t label = 0; label < log.labels.Size(); ++label) {
    std::vector<uint32_t> effect(judge.MemoryCount());
    for (uint32_t memory = 0; memory < effect.size(); ++memory) {
      effect[memory] = judge.Next(memory, label);
    }
    first_alike.push_back(by_effect.try_emplace(std::move(effect), label).first->second);
  }
  for (const StepLog::Episode& episode : log.episodes) {
    for (const StepLog::Arrival& arrival : episode.arrivals) {
      if (!arrival.is_label_told && &arrival == episode.arrivals.data()) continue;
      labels_[arrival.state].insert(first_alike[arrival.label]);
    }
  }
}

std::set<uint32_t> LogLabels::VerdictsAtStart(const StepLog::Arrival& start) const {
  if (start.is_label_told) return {judge_.Next(0, start.label)};
  std::set<uint32_t> verdicts;
  for (const uint32_t label : labels_[start.state]) verdicts.insert(judge_.Next(0, label));
  // Where the state does not fix the label, a start may also have none.
  if (verdicts.size() != 1) verdicts.insert(judge_.Next(0, log_.labels.Find("")));
  return verdicts;
}

bool LogLabels::IsInDoubt(const StepLog::Arrival& arrival, uint32_t verdict) const {
  const uint32_t as_blank = judge_.Next(verdict, arrival.label);
  return !arrival.is_label_told && as_blank != judge_.Violated() &&
         std::ranges::any_of(labels_[arrival.state], [&](uint32_t label) {
           return judge_.Next(verdict, label) != as_blank;
         });
}

void CheckLabelsAreOfArrivals(const StepLog& log) {
  if (!log.shows_states || !log.has_label_column || log.has_transition_labels) return;
  const bool is_late = log.lacks_start_labels;
  if (LabelsFollowStates(log, 0, !is_late) || !LabelsFollowStates(log, is_late ? -1 : 1, !is_late))
    return;
  throw InputError(
      is_late
          ? "each label is fixed by its row's observation, and not by the next observation. In "
            "a list of transitions the label must be that of the state arrived in. Log that "
            "one. If a label does tell of the step itself, say --transition-labels"
          : "each label is fixed by the observation of the row below, and not by that of its "
            "own row. With a row for each observation, the label must be that row's. Log it "
            "there. If a label does tell of the step that led to its row, say --transition-labels");
}

std::string DescribeMissingLabel(const StepLog& log, uint32_t state) {
  return "the state " + Quoted(log.states[state]) +
         " has no label at a start or in a blank cell, and elsewhere one that matters, "
         "so that counts as a violation. Log every label, with a row for each observation. If "
         "labels belong to steps, say --transition-labels (transition_labels=True in Python)";
}

}  // namespace shieldsmith
