// The terms in which an agent reports its steps to a model. They say nothing of where a step leads.
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "engine/mdp/alphabet.h"
#include "engine/mdp/indices.h"
#include "kernels/action_set.h"

namespace shieldsmith {

// All that shows on arrival, the state aside.
struct Observation {
  std::string label;  // what a formula reads
  bool is_final = false;
  bool is_goal = false;
  kernels::ActionSet available = kernels::kEveryAction;
};

// A state as the agent sees it, reached with one observation.
struct Place {
  static constexpr uint32_t kUnknown = UINT32_MAX;  // in place of an index

  uint32_t state;
  uint32_t observation;

  auto operator<=>(const Place&) const = default;  // NOLINT(modernize-use-nullptr)
};

// A world has its vocabulary from the start. That of an outside agent grows as it goes.
struct Vocabulary {
  Alphabet alphabet;  // it names the actions and the observations
  std::vector<Observation> observations;
  std::vector<Place> places;
  std::vector<std::string> state_names;  // if they have any
  bool lacks_actions = false;            // after some observation

  // Episodes that may start in different ways begin with a step from this observation, which no
  // formula reads. That step has the first action.
  std::optional<uint32_t> before_episode;

  uint32_t ActionCount() const { return alphabet.actions.Size(); }
  uint32_t AddObservation(const std::string& name, Observation observation);
  void AllowSeveralStarts() { before_episode = AddObservation("__", {}); }
  std::vector<std::string> Labels() const;
  std::string StateName(uint32_t state) const;
};

// A step, or the start of an episode, as a method is told of it.
struct AgentStep {
  enum Kind : uint32_t { kOrdinary, kStart, kLast };  // a time limit makes a step kLast too

  uint32_t action : 30;
  Kind kind : 2;

  // What the agent arrives at, in the numbers of the vocabulary.
  uint32_t observation;
  uint32_t place;
  Symbol symbol;  // kEndOfTrace for the start, if there is only one

  AgentStateId state{};  // on arrival, as the experience numbers it
  double reward = 0;

  // The verdict of the arm's spec, once its monitor has read the label.
  MonitorStateId monitor_state{};
  bool violates = false;
};

}  // namespace shieldsmith
