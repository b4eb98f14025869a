#pragma once

#include <array>
#include <cstdint>
#include <string>
#include <string_view>
#include <unordered_map>
#include <vector>

#include "engine/mdp/vocabulary.h"
#include "engine/spec/monitor.h"

namespace shieldsmith {

// A vocabulary and its monitor, which grow with what an outside agent reports.
class OnlineVocabulary {
 public:
  // Appended to the name of an observation that ends an episode.
  static constexpr std::string_view kEndMark = "__\n";

  // Episodes that end on a label with the proposition `goal` have solved the task.
  OnlineVocabulary(uint32_t action_count, const Formula& formula, std::string goal);

  const Vocabulary& GetVocabulary() const { return vocabulary_; }
  const Monitor& SpecMonitor() const { return monitor_; }
  const std::vector<std::string>& Labels() const { return labels_.List(); }

  // `state` is the agent's own number for it. A place that is new stays unknown unless `remembers`.
  AgentStep Report(AgentStep::Kind kind, uint32_t action, uint64_t state, std::string_view label,
                   bool remembers);
  uint32_t PlaceOf(uint64_t state, uint32_t observation, bool remembers);

  // The first place that the state was seen as, whatever its label.
  uint32_t FirstPlaceOf(uint64_t state) const;

 private:
  uint32_t ObservationOf(std::string_view label, bool is_final);

  Vocabulary vocabulary_;
  Monitor monitor_;
  std::string goal_;

  Names labels_;
  std::vector<std::array<uint32_t, 2>> observations_;  // per label: in mid-episode and at the end
  IdTable places_;
  std::vector<uint64_t> state_of_place_;
  std::unordered_map<uint64_t, uint32_t> first_places_;  // by the agent's number for a state
};

}  // namespace shieldsmith
