#pragma once

#include <memory>
#include <utility>

#include "engine/automata/traces.h"
#include "engine/models/shield_model.h"

namespace shieldsmith {

// Abstracts episodes to traces of actions and observations.
class TraceRecorder {
 public:
  explicit TraceRecorder(const Vocabulary& vocabulary) {
    for (const std::string& observation : vocabulary.observations) {
      for (const std::string_view action : vocabulary.actions) {
        traces_.alphabet.Intern(action, observation);  // its symbol is its signal plus one
      }
    }
  }

  void Record(const Experience& experience) {
    traces_.initial_observation = experience.Start().observation;
    const auto episode =
        std::make_unique_for_overwrite<Symbol[]>(experience.StepCount());  // NOLINT(*-c-arrays)
    Symbol* end = episode.get();
    experience.ForEachStep([&](uint32_t action, Percept percept, bool is_last) {
      *end++ = kernels::SignalOf(action, percept.observation) + 1;
      if (is_last) traces_.Add({episode.get(), std::exchange(end, episode.get())});
    });
  }

  const Traces& Recorded() const { return traces_; }

 private:
  Traces traces_;
};

}  // namespace shieldsmith
