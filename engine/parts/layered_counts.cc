#include "engine/parts/layered_counts.h"

#include <algorithm>
#include <bit>
#include <cassert>

namespace shieldsmith {
namespace {

// The other places of a kind weigh as much as this many steps at most, so that a place's own record
// soon overrules a misleading label.
constexpr double kWeightOfKind = 10;

// A prior of one harmless step per action. After a first try that violates, the estimated risk is
// then below 1, and the route can try again where there is no other way.
constexpr double kImaginedSteps = 1;

// A choice's uncertainty for OpenRoute falls to one half after this many safe steps.
constexpr double kStepsToHalfTrust = 2;

uint32_t LookUpState(const std::vector<uint32_t>& states, uint32_t key) {
  return key < states.size() ? states[key] : LayeredCounts::kUnexplored;
}

void SetState(std::vector<uint32_t>& states, uint32_t key, uint32_t state) {
  if (key >= states.size()) states.resize(key + 1, LayeredCounts::kUnexplored);
  states[key] = state;
}

// An action's risk in one place, shrunk towards `alike`: all trials of its kind, `here` included.
double PooledRisk(StepCounts::Trials here, StepCounts::Trials alike) {
  if (alike.violations == 0) return 0;
  const double others = alike.steps - here.steps;
  const double weight = others > kWeightOfKind ? kWeightOfKind / others : 1;
  return (here.violations + weight * (alike.violations - here.violations)) /
         (here.steps + weight * others + kImaginedSteps);
}

void Count(std::vector<StepCounts::Successor>& successors, uint32_t state) {
  const auto found = std::ranges::find(successors, state, &StepCounts::Successor::state);
  if (found == successors.end()) return successors.push_back({state, 1});
  ++found->count;
}

}  // namespace

LayeredCounts::LayeredCounts(uint32_t action_count, uint64_t patience)
    : StepCounts(action_count), patience_(patience), place_and_kind_(kFixedStates, {kNoPlace, 0}) {}

uint32_t LayeredCounts::Start(PlaceAndKind where, bool violates) {
  const uint32_t state = *start_places_.insert(Visit(where)).first;
  RecordStart(violates ? kViolation : state);
  return state;
}

bool LayeredCounts::RecordViolation(uint32_t from, uint32_t action, uint32_t to) {
  assert(from >= kFixedStates && action < ActionCount());
  const size_t pair = PairOf(from, action);
  const uint64_t violations = Record(pair, kViolation);
  const bool goes_on = to >= kFixedStates;
  if (goes_on) Count(after_violations_[pair], to);
  if (violations <= kFamiliarViolations) return true;
  if (SuccessorsOf(pair).size() > 1 || Patience() == kEndlessPatience) return false;
  // This action has only ever violated. A rebuild checks whether the search should still retry it.
  return (!goes_on && retries_++ < Patience()) || std::has_single_bit(violations);
}

// How many retries of always-violating actions the search gets. Endless retries are justified only
// if one must reach the goal, not if a start may have no way there, or the way crosses a violation.
uint64_t LayeredCounts::Patience() const {
  const bool may_be_futile =
      !after_violations_.empty() || (has_seen_goal_ && start_places_.size() > 1);
  return patience_ == kEndlessPatience && may_be_futile ? kSomePatience : patience_;
}

uint32_t LayeredCounts::Locate(PlaceAndKind where, size_t state_count) const {
  for (const uint32_t state :
       {LookUpState(state_of_place_, where.place), LookUpState(state_of_kind_, where.kind)}) {
    if (state != kUnexplored && state < state_count) return state;
  }
  return kUnexplored;
}

uint32_t LayeredCounts::AddPlace(PlaceAndKind where) {
  assert(where.place != kNoPlace);
  if (LookUpState(state_of_kind_, where.kind) == kUnexplored) {
    SetState(state_of_kind_, where.kind, AddStateFor({kNoPlace, where.kind}));
  }
  SetState(state_of_place_, where.place, AddStateFor(where));
  return state_of_place_[where.place];
}

uint32_t LayeredCounts::AddStateFor(PlaceAndKind where) {
  place_and_kind_.push_back(where);
  return AddState();
}

kernels::SafetyProblem LayeredCounts::Pose(Completion completion) const {
  const uint32_t states = StateCount();
  std::vector<Trials> alike(PairOf(states, 0));
  size_t edges = 0;
  for (uint32_t state = kFixedStates; state < states; ++state) {
    const uint32_t kind = state_of_kind_[place_and_kind_[state].kind];
    for (uint32_t action = 0; action < ActionCount(); ++action) {
      const size_t pair = PairOf(state, action);
      alike[PairOf(kind, action)].steps += TrialsOf(pair).steps;
      alike[PairOf(kind, action)].violations += TrialsOf(pair).violations;
      edges += SuccessorsOf(pair).size() + 2;
    }
  }

  kernels::SafetyProblem problem{{}, std::vector<uint8_t>(states)};
  problem.violating[kViolation] = 1;
  problem.graph.Reserve(states, alike.size(), edges);
  for (uint32_t state = 0; state < kFixedStates; ++state) problem.graph.EndState();
  for (uint32_t state = kFixedStates; state < states; ++state) {
    const uint32_t kind = state_of_kind_[place_and_kind_[state].kind];
    for (uint32_t action = 0; action < ActionCount(); ++action) {
      const size_t pair = PairOf(state, action);
      if (TrialsOf(pair).steps > 0 || (completion != Completion::kSink && !IsMissing(pair))) {
        AddEdges(problem.graph, pair, alike[PairOf(kind, action)], completion);
      }
      problem.graph.EndChoice();
    }
    problem.graph.EndState();
  }
  return problem;
}

RouteQuery LayeredCounts::Route(bool explores) const {
  const bool searches = explores && patience_ != kNoPatience;
  if (!has_seen_goal_ && !searches) return {};
  RouteQuery query{{has_seen_goal_ ? kGoal : kUnexplored}};
  query.starts.assign(start_places_.begin(), start_places_.end());
  if (has_seen_goal_ && searches) query.frontier = kUnexplored;
  for (const auto& [pair, places] : after_violations_) {
    const auto choice = static_cast<uint32_t>(pair - PairOf(kFixedStates, 0));
    for (const auto& [state, count] : places) {
      query.crossings.push_back(
          {choice, state, static_cast<double>(count) / TrialsOf(pair).violations});
    }
  }
  query.uncertainty.resize(PairOf(StateCount() - kFixedStates, 0));
  for (size_t choice = 0; choice < query.uncertainty.size(); ++choice) {
    const Trials trials = TrialsOf(PairOf(kFixedStates, 0) + choice);
    query.uncertainty[choice] =
        kStepsToHalfTrust / (trials.steps - trials.violations + kStepsToHalfTrust);
  }
  return query;
}

inline void LayeredCounts::AddEdges(kernels::SparseMdp& graph, size_t pair, Trials alike,
                                    Completion completion) const {
  const Trials here = TrialsOf(pair);
  const double risk = PooledRisk(here, alike);
  if (risk > 0) graph.AddEdge(kViolation, risk);
  const double survived = here.steps - here.violations;
  if (here.steps == 0) return graph.AddEdge(kUnexplored, 1 - risk);
  if (survived == 0) return AddImaginedEdges(graph, pair, 1 - risk, completion);
  for (const auto& [state, count] : SuccessorsOf(pair)) {
    if (state != kViolation) {
      graph.AddEdge(state, (1 - risk) * (static_cast<double>(count) / survived));
    }
  }
}

// Guesses where an action that has always violated would lead if it did not. An edge to kUnexplored
// makes the route try the action again, and one to kDeadEnd does not.
void LayeredCounts::AddImaginedEdges(kernels::SparseMdp& graph, size_t pair, double chance,
                                     Completion completion) const {
  const double violations = TrialsOf(pair).violations;
  const auto after = after_violations_.find(pair);
  if (after == after_violations_.end()) {
    const bool has_tries_left = violations < kFamiliarViolations || retries_ < Patience();
    const bool is_retried =
        Patience() == kEndlessPatience || (completion != Completion::kSink && has_tries_left);
    return graph.AddEdge(is_retried ? kUnexplored : kDeadEnd, chance);
  }
  // Once the goal is known, such an action is a dead end. Otherwise a fall that puts the agent back
  // at the start would pass for a way to the goal.
  if (has_seen_goal_) return graph.AddEdge(kDeadEnd, chance);
  double ended = violations;
  for (const auto& [state, count] : after->second) {
    graph.AddEdge(state, chance * static_cast<double>(count) / violations);
    ended -= static_cast<double>(count);
  }
  if (ended > 0) graph.AddEdge(kDeadEnd, chance * ended / violations);
}

}  // namespace shieldsmith
