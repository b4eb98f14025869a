// The layered model, for any agent with discrete states and actions. It counts at two levels.
//
// A place is a state of the agent, and records where each action led. A kind is what a place looks
// like, and pools the violations of all its places. So one fall teaches the shield about every
// place of that kind, even those never visited.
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

// Places and kinds are small numbers of the caller's choosing. A place never changes its kind.
struct PlaceAndKind {
  uint32_t place;
  uint32_t kind;
};

// Call Start, then RecordStep or RecordViolation for each step, and Pose for the model. After the
// fixed states of StepCounts come one per place, and one per kind for its unvisited places.
class LayeredCounts : public StepCounts {
 public:
  static constexpr uint32_t kNoPlace = UINT32_MAX;

  // Released names of the constants that bound the retries of a search for the goal.
  static constexpr uint64_t kEndlessPatience = shieldsmith::kEndlessPatience;
  static constexpr uint64_t kSomePatience = shieldsmith::kSomePatience;
  static constexpr uint64_t kNoPatience = shieldsmith::kNoPatience;

  explicit LayeredCounts(uint32_t action_count, uint64_t patience = kEndlessPatience);

  // The model state of a place, which is added if the place is new.
  uint32_t Visit(PlaceAndKind where) {
    const bool is_known =
        where.place < state_of_place_.size() && state_of_place_[where.place] != kUnexplored;
    return is_known ? state_of_place_[where.place] : AddPlace(where);
  }

  // Counts the start of an episode in a place, and returns the place's state.
  uint32_t Start(PlaceAndKind where, bool violates);

  // The state of a place in the earlier model of `state_count` states, or else that of its kind.
  uint32_t Locate(PlaceAndKind where, size_t state_count) const;

  // Counts a step without a violation. `from` is a state that Visit or Start returned.
  void RecordStep(uint32_t from, uint32_t action, uint32_t to) {
    has_seen_goal_ |= to == kGoal;
    Record(PairOf(from, action), to);
  }

  // Counts a violating step. `to` is the next place's state if the episode goes on. Returns whether
  // the shield should be rebuilt at once.
  bool RecordViolation(uint32_t from, uint32_t action, uint32_t to = kDeadEnd);

  // The estimated MDP. An untried action violates under kSink, and otherwise has its kind's risk.
  kernels::SafetyProblem Pose(Completion completion) const;

  // Asks OpenRoute for a way to the goal. Until a goal is found it asks for a way to untried
  // actions, but only if `explores`, as a frozen shield gains nothing from them.
  RouteQuery Route(bool explores = true) const;

  // Whether the search for a goal has used up its retries of always-violating actions.
  bool HasGivenUp() const {
    return !has_seen_goal_ && patience_ != kNoPatience && retries_ >= Patience();
  }

  // What a state stands for. The place is kNoPlace for a kind's unvisited places.
  PlaceAndKind PlaceAndKindOf(uint32_t state) const { return place_and_kind_[state]; }

 private:
  uint64_t Patience() const;
  uint32_t AddPlace(PlaceAndKind where);
  uint32_t AddStateFor(PlaceAndKind where);
  void AddEdges(kernels::SparseMdp& graph, size_t pair, Trials alike, Completion completion) const;
  void AddImaginedEdges(kernels::SparseMdp& graph, size_t pair, double chance,
                        Completion completion) const;

  uint64_t patience_;
  uint64_t retries_ = 0;  // how much of `patience_` has been used
  bool has_seen_goal_ = false;
  std::set<uint32_t> start_places_;
  std::vector<uint32_t> state_of_place_;  // kUnexplored for a place that was never visited
  std::vector<uint32_t> state_of_kind_;
  std::vector<PlaceAndKind> place_and_kind_;                   // per state
  std::map<size_t, std::vector<Successor>> after_violations_;  // by pair: where it went on
};

}  // namespace shieldsmith
