// The layered model, for any agent with discrete states and actions.
//
// It counts at two levels. A place is a state of the agent, and remembers where each action led.
// A kind is what a place looks like, and pools the violations of all its places. So one fall
// teaches the shield about every place of that kind, those never visited too.
#pragma once

#include <cstdint>
#include <vector>

#include "engine/shield/completion.h"
#include "engine/shield/route.h"
#include "kernels/sparse_mdp.h"

namespace shieldsmith {

// Both are small numbers of the caller's choosing. A place keeps its kind.
struct Sighting {
  uint32_t place;
  uint32_t kind;
};

class LayeredCounts {
 public:
  // The states of the model: these four, one for each place, and one for the new places of each
  // kind, in the order in which they are first seen.
  static constexpr uint32_t kViolation = 0;
  static constexpr uint32_t kGoal = 1;
  static constexpr uint32_t kDeadEnd = 2;  // an episode ends with neither
  static constexpr uint32_t kUnexplored = 3;
  static constexpr uint32_t kFixedStates = 4;
  static constexpr uint32_t kNoPlace = UINT32_MAX;

  explicit LayeredCounts(uint32_t action_count);

  // The state of a place, which is added if it is new.
  uint32_t Visit(Sighting sighting) {
    const bool is_known =
        sighting.place < state_of_place_.size() && state_of_place_[sighting.place] != kUnexplored;
    return is_known ? state_of_place_[sighting.place] : AddPlace(sighting);
  }

  // The state that stood for a place when the model had `state_count` states.
  uint32_t Locate(Sighting sighting, size_t state_count) const;

  // `from` is a place's state. Returns how often this very step has now been seen.
  uint64_t Record(uint32_t from, uint32_t action, uint32_t to) {
    std::vector<Successor>& successors = successors_[size_t{from} * action_count_ + action];
    for (Successor& successor : successors) {
      if (successor.state == to) return ++successor.count;
    }
    has_seen_goal_ |= to == kGoal;
    return successors.emplace_back(Successor{to, 1}).count;
  }

  // Returns whether the shield has something to learn from it. Further violations of one action in
  // one place hardly move its risk.
  bool RecordViolation(uint32_t from, uint32_t action) {
    constexpr uint64_t kFamiliar = 5;
    return Record(from, action, kViolation) <= kFamiliar;
  }

  // Only kSink and kSelfLoop differ: whether an untried action violates or is presumed harmless.
  kernels::SafetyProblem Pose(Completion completion) const;

  // To the goal, or to unexplored ground until the goal is found.
  RouteQuery Route() const;

  uint32_t StateCount() const { return static_cast<uint32_t>(sightings_.size()); }

  // The place is kNoPlace in the state for the new places of a kind.
  Sighting SightingOf(uint32_t state) const { return sightings_[state]; }

 private:
  struct Successor {
    uint32_t state;
    uint64_t count;
  };

  struct Trials {
    double steps = 0;
    double violations = 0;
  };

  uint32_t AddPlace(Sighting sighting);
  uint32_t AddState(Sighting sighting);
  void AddEdges(kernels::SparseMdp& graph, size_t pair, Trials here, Trials alike) const;

  uint32_t action_count_;
  bool has_seen_goal_ = false;
  std::vector<uint32_t> state_of_place_;  // kUnexplored where there is none
  std::vector<uint32_t> state_of_kind_;
  std::vector<Sighting> sightings_;                 // per state
  std::vector<std::vector<Successor>> successors_;  // per state and action
};

}  // namespace shieldsmith
