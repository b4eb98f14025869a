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

#include "engine/certify/step_counts.h"
#include "engine/method/registry.h"
#include "engine/route/route.h"
#include "engine/solve/completion.h"
#include "kernels/sparse_mdp.h"

namespace shieldsmith {

// Both are small numbers of the caller's choosing. A place keeps its kind.
struct PlaceAndKind {
  uint32_t place;
  uint32_t kind;
};

// Beyond the fixed states there is one for each place, and one for the new places of each kind, in
// the order in which they are first seen. An action that is missing is posed as a choice without
// edges.
class LayeredCounts : public StepCounts {
 public:
  static constexpr uint32_t kNoPlace = UINT32_MAX;

  // Callers of OnlineShield may know them by these names.
  static constexpr uint64_t kEndlessPatience = shieldsmith::kEndlessPatience;
  static constexpr uint64_t kSomePatience = shieldsmith::kSomePatience;
  static constexpr uint64_t kNoPatience = shieldsmith::kNoPatience;

  explicit LayeredCounts(uint32_t action_count, uint64_t patience = kEndlessPatience);

  // The state of a place, which is added if it is new.
  uint32_t Visit(PlaceAndKind where) {
    const bool is_known =
        where.place < state_of_place_.size() && state_of_place_[where.place] != kUnexplored;
    return is_known ? state_of_place_[where.place] : AddPlace(where);
  }

  // Visits a place where an episode begins.
  uint32_t Start(PlaceAndKind where, bool violates);

  // The state that stood for a place when the model had `state_count` states.
  uint32_t Locate(PlaceAndKind where, size_t state_count) const;

  // `from` is a place's state.
  void RecordStep(uint32_t from, uint32_t action, uint32_t to) {
    has_seen_goal_ |= to == kGoal;
    Record(PairOf(from, action), to);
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

  // The place is kNoPlace in the state for the new places of a kind.
  PlaceAndKind PlaceAndKindOf(uint32_t state) const { return place_and_kind_[state]; }

 private:
  uint64_t Patience() const;
  uint32_t AddPlace(PlaceAndKind where);
  uint32_t AddStateFor(PlaceAndKind where);
  void AddEdges(kernels::SparseMdp& graph, size_t pair, Trials alike, Completion completion) const;
  void AddImaginedEdges(kernels::SparseMdp& graph, size_t pair, double chance,
                        Completion completion) const;

  uint64_t patience_;
  uint64_t retries_ = 0;  // what has been spent of it
  bool has_seen_goal_ = false;
  std::set<uint32_t> start_places_;
  std::vector<uint32_t> state_of_place_;  // kUnexplored where there is none
  std::vector<uint32_t> state_of_kind_;
  std::vector<PlaceAndKind> place_and_kind_;  // per state
  std::map<size_t, std::vector<Successor>>
      after_violations_;  // by pair: the places after violations
};

}  // namespace shieldsmith
