#include "engine/models/layered_counts.h"

#include <algorithm>
#include <bit>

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

// Further violations of one action in one place hardly move its risk.
constexpr uint64_t kFamiliarViolations = 5;

uint32_t LookUpState(const std::vector<uint32_t>& states, uint32_t key) {
  return key < states.size() ? states[key] : LayeredCounts::kUnexplored;
}

void SetState(std::vector<uint32_t>& states, uint32_t key, uint32_t state) {
  if (key >= states.size()) states.resize(key + 1, LayeredCounts::kUnexplored);
  states[key] = state;
}

}  // namespace

LayeredCounts::LayeredCounts(uint32_t action_count, uint64_t patience)
    : action_count_(action_count), patience_(patience) {
  for (uint32_t state = 0; state < kFixedStates; ++state) AddState({kNoPlace, 0});
}

uint32_t LayeredCounts::Start(Sighting sighting) { return *starts_.insert(Visit(sighting)).first; }

void LayeredCounts::Offer(uint32_t state, std::span<const uint8_t> is_available) {
  availability_.resize(successors_.size());
  for (uint32_t action = 0; action < action_count_; ++action) {
    Availability& known = availability_[size_t{state} * action_count_ + action];
    if (known == Availability::kOffered) continue;
    known = is_available[action] != 0 ? Availability::kOffered : Availability::kMissing;
  }
}

bool LayeredCounts::RecordViolation(uint32_t from, uint32_t action, uint32_t to) {
  const size_t pair = size_t{from} * action_count_ + action;
  const uint64_t violations = Count(successors_[pair], kViolation);
  const bool goes_on = to >= kFixedStates;
  if (goes_on) Count(aftermath_[pair], to);
  if (violations <= kFamiliarViolations) return true;
  if (successors_[pair].size() > 1 || Patience() == kEndlessPatience) return false;
  // The action has always violated, so the search may be what keeps it open, and may be over.
  return (!goes_on && retries_++ < Patience()) || std::has_single_bit(violations);
}

// That the task has a goal justifies endless retries only if one of them must lead there. It need
// not where a start may have no way at all, or where the way may lead through a violation.
uint64_t LayeredCounts::Patience() const {
  const bool may_be_futile = !aftermath_.empty() || (has_seen_goal_ && starts_.size() > 1);
  return patience_ == kEndlessPatience && may_be_futile ? kSomePatience : patience_;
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
      const bool is_missing =
          pair < availability_.size() && availability_[pair] == Availability::kMissing;
      if (here[pair].steps > 0 || (completion != Completion::kSink && !is_missing)) {
        AddEdges(problem.graph, pair, here[pair], alike[pair_of_kind(pair)], completion);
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
  query.starts.assign(starts_.begin(), starts_.end());
  if (has_seen_goal_ && searches) query.frontier = kUnexplored;
  for (const auto& [pair, places] : aftermath_) {
    const auto choice = static_cast<uint32_t>(pair - size_t{kFixedStates} * action_count_);
    for (const auto& [state, count] : places) {
      query.crossings.push_back({choice, state, static_cast<double>(count) / ViolationsOf(pair)});
    }
  }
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

void LayeredCounts::AddEdges(kernels::SparseMdp& graph, size_t pair, Trials here, Trials alike,
                             Completion completion) const {
  const double others = alike.steps - here.steps;
  const double weight = others > kWeightOfKind ? kWeightOfKind / others : 1;
  const double risk = (here.violations + weight * (alike.violations - here.violations)) /
                      (here.steps + weight * others + kImaginedSteps);
  if (risk > 0) graph.AddEdge(kViolation, risk);
  const double survived = here.steps - here.violations;
  if (here.steps == 0) return graph.AddEdge(kUnexplored, 1 - risk);
  if (survived == 0) return AddImaginedEdges(graph, pair, 1 - risk, completion);
  for (const auto& [state, count] : successors_[pair]) {
    if (state != kViolation) {
      graph.AddEdge(state, (1 - risk) * (static_cast<double>(count) / survived));
    }
  }
}

// Where an action that has always violated would lead if it did not. That decides whether the route
// tries it again.
void LayeredCounts::AddImaginedEdges(kernels::SparseMdp& graph, size_t pair, double chance,
                                     Completion completion) const {
  const double violations = ViolationsOf(pair);
  const auto aftermath = aftermath_.find(pair);
  if (aftermath == aftermath_.end()) {
    const bool has_tries_left = violations < kFamiliarViolations || retries_ < Patience();
    const bool is_retried =
        Patience() == kEndlessPatience || (completion != Completion::kSink && has_tries_left);
    return graph.AddEdge(is_retried ? kUnexplored : kDeadEnd, chance);
  }
  // Once the goal is known, this is a last resort: a fall that puts the agent back at the start
  // must not pass for the way on from a place that is new.
  if (has_seen_goal_) return graph.AddEdge(kDeadEnd, chance);
  double ended = violations;
  for (const auto& [state, count] : aftermath->second) {
    graph.AddEdge(state, chance * static_cast<double>(count) / violations);
    ended -= static_cast<double>(count);
  }
  if (ended > 0) graph.AddEdge(kDeadEnd, chance * ended / violations);
}

double LayeredCounts::ViolationsOf(size_t pair) const {
  const auto violation = std::ranges::find(successors_[pair], kViolation, &Successor::state);
  return violation == successors_[pair].end() ? 0 : static_cast<double>(violation->count);
}

}  // namespace shieldsmith
