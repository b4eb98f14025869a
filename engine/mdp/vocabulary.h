// The numbering of actions, observations and places in which steps are reported to a method. A
// vocabulary holds no transition probabilities, so a learner cannot cheat by reading it.
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "engine/mdp/alphabet.h"
#include "engine/mdp/indices.h"
#include "kernels/action_set.h"

namespace shieldsmith {

// Everything that the agent sees on arriving somewhere, except the state itself.
struct Observation {
  std::string label;  // the propositions that the spec's monitor reads
  bool is_final = false;
  bool is_goal = false;
  kernels::ActionSet available = kernels::kEveryAction;
};

// A pair of the agent's state and the observation with which it was reached.
struct Place {
  static constexpr uint32_t kUnknown = UINT32_MAX;  // the index of a place that was never seen

  uint32_t state;
  uint32_t observation;

  auto operator<=>(const Place&) const = default;  // NOLINT(modernize-use-nullptr)
};

// A world's vocabulary is complete from the start. An external environment's keeps growing.
struct Vocabulary {
  Alphabet alphabet;  // names the actions and the observations
  std::vector<Observation> observations;
  std::vector<Place> places;
  std::vector<std::string> state_names;  // empty if states are only numbered
  bool lacks_actions = false;            // some observation makes an action unavailable

  // Set if there are several starts: an artificial observation from which each episode takes a
  // first step, under action 0, to its real start. The spec never reads this observation.
  std::optional<uint32_t> before_episode;

  uint32_t ActionCount() const { return alphabet.actions.Size(); }
  uint32_t AddObservation(const std::string& name, Observation observation);
  void AllowSeveralStarts() { before_episode = AddObservation("__", {}); }
  std::vector<std::string> Labels() const;
  std::string StateName(uint32_t state) const;
};

// One step, or the start of an episode, as it is reported to a method.
struct AgentStep {
  enum Kind : uint32_t { kOrdinary, kStart, kLast };  // a time limit makes a step kLast too

  uint32_t action : 30;
  Kind kind : 2;

  // Where the step arrived, as indices into the Vocabulary.
  uint32_t observation;
  uint32_t place;
  Symbol symbol;  // kEndOfTrace for an episode's start, unless there are several starts

  AgentStateId state{};  // the state on arrival, numbered as in Experience
  double reward = 0;

  // The state of the spec's monitor after this step's label, and whether the step broke the spec.
  MonitorStateId monitor_state{};
  bool violates = false;
};

}  // namespace shieldsmith
