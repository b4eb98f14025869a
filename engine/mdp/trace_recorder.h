// Collects the steps of whole episodes as traces, which is what IOAlergia learns from.
#pragma once

#include <vector>

#include "engine/mdp/traces.h"
#include "engine/mdp/vocabulary.h"

namespace shieldsmith {

class TraceRecorder {
 public:
  explicit TraceRecorder(const Vocabulary& vocabulary) : vocabulary_(vocabulary) {}

  Traces EmptyTraces() const {
    Traces traces;
    traces.alphabet = vocabulary_.alphabet;
    traces.has_several_starts = vocabulary_.before_episode.has_value();
    return traces;
  }

  // Buffers the step, and adds the whole episode to `traces` on its last step.
  void Add(const AgentStep& step, Traces& traces) {
    if (step.kind == AgentStep::kStart) {
      traces.initial_observation = vocabulary_.before_episode.value_or(step.observation);
      episode_.clear();
    }
    if (step.symbol != kEndOfTrace) episode_.push_back(step.symbol);
    if (step.kind != AgentStep::kLast) return;
    traces.alphabet.CatchUpWith(vocabulary_.alphabet);  // a simulator's alphabet grows
    traces.Add(episode_);
  }

 private:
  const Vocabulary& vocabulary_;
  std::vector<Symbol> episode_;
};

}  // namespace shieldsmith
