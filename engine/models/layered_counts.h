// The layered model, for any agent with discrete states and actions.
//
// It counts at two levels. A place is a state of the agent, and remembers where each action led.
// A kind is what a place looks like, and pools the violations of all its places. So one fall
// teaches the shield about every place of that kind, those never visited too.
#pragma once

#include <cstdint>
#include <map>
#include <set>
#include <span>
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

  // The goal may lie behind an action that has ended in a violation every time. So the search for
  // it tries each such action five times, and `patience` more times over all of them together.
  static constexpr uint64_t kEndlessPatience = UINT64_MAX;  // the task is known to have a goal
  static constexpr uint64_t kSomePatience = 60;             // it may have one
  static constexpr uint64_t kNoPatience = 0;                // it has none, so nothing is searched

  explicit LayeredCounts(uint32_t action_count, uint64_t patience = kEndlessPatience);

  // The state of a place, which is added if it is new.
  uint32_t Visit(Sighting sighting) {
    const bool is_known =
        sighting.place < state_of_place_.size() && state_of_place_[sighting.place] != kUnexplored;
    return is_known ? state_of_place_[sighting.place] : AddPlace(sighting);
  }

  // Visits a place where an episode begins.
  uint32_t Start(Sighting sighting);

  // Tells which actions a place's state has. One that was never offered or taken there is posed as
  // a choice without edges. Without this call a place has all actions.
  void Offer(uint32_t state, std::span<const uint8_t> is_available);

  // The state that stood for a place when the model had `state_count` states.
  uint32_t Locate(Sighting sighting, size_t state_count) const;

  // `from` is a place's state. Returns how often this very step has now been seen.
  uint64_t Record(uint32_t from, uint32_t action, uint32_t to) {
    has_seen_goal_ |= to == kGoal;
    return Count(successors_[size_t{from} * action_count_ + action], to);
  }

  // `to` is a place's state if the episode goes on. Returns whether the shield has something to
  // learn from it.
  bool RecordViolation(uint32_t from, uint32_t action, uint32_t to = kDeadEnd);

  // Only kSink and kSelfLoop differ: whether an untried action violates or is presumed harmless.
  kernels::SafetyProblem Pose(Completion completion) const;

  // To the goal, or to unexplored ground until the goal is found. A shield that has stopped
  // learning gains nothing by exploring.
  RouteQuery Route(bool explores = true) const;

  // Whether the patience ran out before a goal was found.
  bool HasGivenUp() const {
    return !has_seen_goal_ && patience_ != kNoPatience && retries_ >= Patience();
  }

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

  enum class Availability : uint8_t { kUntold, kMissing, kOffered };

  static uint64_t Count(std::vector<Successor>& successors, uint32_t state) {
    for (Successor& successor : successors) {
      if (successor.state == state) return ++successor.count;
    }
    return successors.emplace_back(Successor{state, 1}).count;
  }

  uint64_t Patience() const;
  double ViolationsOf(size_t pair) const;
  uint32_t AddPlace(Sighting sighting);
  uint32_t AddState(Sighting sighting);
  void AddEdges(kernels::SparseMdp& graph, size_t pair, Trials here, Trials alike,
                Completion completion) const;
  void AddImaginedEdges(kernels::SparseMdp& graph, size_t pair, double chance,
                        Completion completion) const;

  uint32_t action_count_;
  uint64_t patience_;
  uint64_t retries_ = 0;  // what has been spent of it
  bool has_seen_goal_ = false;
  std::set<uint32_t> starts_;
  std::vector<uint32_t> state_of_place_;  // kUnexplored where there is none
  std::vector<uint32_t> state_of_kind_;
  std::vector<Sighting> sightings_;                     // per state
  std::vector<std::vector<Successor>> successors_;      // per state and action
  std::vector<Availability> availability_;              // likewise, as far as it was told
  std::map<size_t, std::vector<Successor>> aftermath_;  // likewise: the places after violations
};

}  // namespace shieldsmith
