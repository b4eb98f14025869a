#include "engine/models/layered_counts.h"

namespace shieldsmith {
namespace {

// The other places of a kind weigh as much as this many steps at most. So a place's own record soon
// overrules a label that misleads.
constexpr double kWeightOfKind = 10;

// One harmless step is imagined for every action. A first try that fails then leaves a chance, and
// the route can try again where there is no other way.
constexpr double kImaginedSteps = 1;

// After this many steps, the successors that were seen count for half.
constexpr double kStepsToHalfTrust = 2;

uint32_t LookUpState(const std::vector<uint32_t>& states, uint32_t key) {
  return key < states.size() ? states[key] : LayeredCounts::kUnexplored;
}

void SetState(std::vector<uint32_t>& states, uint32_t key, uint32_t state) {
  if (key >= states.size()) states.resize(key + 1, LayeredCounts::kUnexplored);
  states[key] = state;
}

}  // namespace

LayeredCounts::LayeredCounts(uint32_t action_count) : action_count_(action_count) {
  for (uint32_t state = 0; state < kFixedStates; ++state) AddState({kNoPlace, 0});
}

uint32_t LayeredCounts::Locate(Sighting sighting, size_t state_count) const {
  for (const uint32_t state :
       {LookUpState(state_of_place_, sighting.place), LookUpState(state_of_kind_, sighting.kind)}) {
    if (state != kUnexplored && state < state_count) return state;
  }
  return kUnexplored;
}

uint32_t LayeredCounts::AddPlace(Sighting sighting) {
  if (LookUpState(state_of_kind_, sighting.kind) == kUnexplored) {
    SetState(state_of_kind_, sighting.kind, AddState({kNoPlace, sighting.kind}));
  }
  SetState(state_of_place_, sighting.place, AddState(sighting));
  return state_of_place_[sighting.place];
}

uint32_t LayeredCounts::AddState(Sighting sighting) {
  sightings_.push_back(sighting);
  successors_.resize(successors_.size() + action_count_);
  return StateCount() - 1;
}

kernels::SafetyProblem LayeredCounts::Pose(Completion completion) const {
  const auto pair_of_kind = [&](size_t pair) {
    return size_t{state_of_kind_[sightings_[pair / action_count_].kind]} * action_count_ +
           pair % action_count_;
  };
  std::vector<Trials> here(successors_.size());
  std::vector<Trials> alike(successors_.size());
  for (size_t pair = size_t{kFixedStates} * action_count_; pair < successors_.size(); ++pair) {
    for (const auto& [state, count] : successors_[pair]) {
      here[pair].steps += static_cast<double>(count);
      if (state == kViolation) here[pair].violations = static_cast<double>(count);
    }
    alike[pair_of_kind(pair)].steps += here[pair].steps;
    alike[pair_of_kind(pair)].violations += here[pair].violations;
  }

  kernels::SafetyProblem problem{{}, std::vector<uint8_t>(StateCount())};
  problem.violating[kViolation] = 1;
  for (uint32_t state = 0; state < StateCount(); ++state) {
    for (uint32_t action = 0; action < action_count_ && state >= kFixedStates; ++action) {
      const size_t pair = size_t{state} * action_count_ + action;
      if (completion != Completion::kSink || here[pair].steps > 0) {
        AddEdges(problem.graph, pair, here[pair], alike[pair_of_kind(pair)]);
      }
      problem.graph.EndChoice();
    }
    problem.graph.EndState();
  }
  return problem;
}

RouteQuery LayeredCounts::Route() const {
  RouteQuery query{{has_seen_goal_ ? kGoal : kUnexplored}};
  query.doubt.reserve(successors_.size());
  for (size_t pair = size_t{kFixedStates} * action_count_; pair < successors_.size(); ++pair) {
    double survived = 0;
    for (const auto& [state, count] : successors_[pair]) {
      survived += state == kViolation ? 0 : static_cast<double>(count);
    }
    query.doubt.push_back(kStepsToHalfTrust / (survived + kStepsToHalfTrust));
  }
  return query;
}

void LayeredCounts::AddEdges(kernels::SparseMdp& graph, size_t pair, Trials here,
                             Trials alike) const {
  const double others = alike.steps - here.steps;
  const double weight = others > kWeightOfKind ? kWeightOfKind / others : 1;
  const double risk = (here.violations + weight * (alike.violations - here.violations)) /
                      (here.steps + weight * others + kImaginedSteps);
  if (risk > 0) graph.AddEdge(kViolation, risk);
  const double survived = here.steps - here.violations;
  if (survived == 0) return graph.AddEdge(kUnexplored, 1 - risk);
  for (const auto& [state, count] : successors_[pair]) {
    if (state != kViolation) {
      graph.AddEdge(state, (1 - risk) * (static_cast<double>(count) / survived));
    }
  }
}

}  // namespace shieldsmith
