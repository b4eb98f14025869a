#include "engine/certify/log_labels.h"

#include <algorithm>
#include <map>

#include "engine/base/text.h"

namespace shieldsmith {

LogLabels::LogLabels(const StepLog& log, const Monitor& judge)
    : log_(log), judge_(judge), labels_(log.states.Size()) {
  if (log.has_transition_labels) return;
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

std::string DescribeMissingLabel(const StepLog& log, uint32_t state) {
  return "the state " + Quoted(log.states[state]) +
         " has no label at a start or in a blank cell, and elsewhere one that matters, "
         "so that counts as a violation. Log every label, with a row for each observation. If "
         "labels belong to steps, say --transition-labels (transition_labels=True in Python)";
}

}  // namespace shieldsmith
