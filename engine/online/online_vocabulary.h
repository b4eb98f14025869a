#pragma once

#include <array>
#include <cstdint>
#include <functional>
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
  // Episodes that end on a label with the proposition `goal` have solved the task. `end_mark` is
  // appended to the name of each observation that ends an episode, and `blank` names the empty
  // label.
  OnlineVocabulary(const std::vector<std::string>& actions, const Formula& formula,
                   std::string goal, std::string end_mark, std::string blank);

  const Vocabulary& GetVocabulary() const { return vocabulary_; }
  const Monitor& SpecMonitor() const { return monitor_; }
  const std::vector<std::string>& Labels() const { return labels_.List(); }

  uint32_t ObservationOf(std::string_view label, bool is_final);
  Symbol SymbolOf(uint32_t action, uint32_t observation) {
    return vocabulary_.alphabet.Intern(action, observation);
  }

  // `state` is the agent's own number for it. A place that is new stays unknown unless `remembers`.
  uint32_t PlaceOf(uint64_t state, uint32_t observation, bool remembers);

  // The first place that the state was seen as, whatever its label.
  uint32_t FirstPlaceOf(uint64_t state) const;

  void ForgetStates();

  // Gives names to the states that have none yet. `name_of` takes the agent's own number.
  void NameStates(const std::function<std::string(uint64_t)>& name_of);

 private:
  Vocabulary vocabulary_;
  Monitor monitor_;
  std::string goal_;
  std::string end_mark_;
  std::string blank_;

  Names labels_;
  std::vector<std::array<uint32_t, 2>> observations_;  // per label: in mid-episode and at the end
  IdTable places_;
  std::vector<uint64_t> state_of_place_;
  std::unordered_map<uint64_t, uint32_t> first_places_;  // by the agent's number for a state
};

}  // namespace shieldsmith
