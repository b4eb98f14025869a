#include "engine/shield/route_plan.h"

#include <algorithm>
#include <queue>

#include "kernels/value_iteration.h"

namespace shieldsmith {
namespace {

// Takes each of the state's choices that beats `arrival`, and raises that to match.
inline void ChooseWay(const kernels::ProblemView& view, uint32_t state, double& arrival,
                      RoutePlan& plan) {
  for (uint32_t choice = view.first_choice[state]; choice < view.first_choice[state + 1];
       ++choice) {
    const double chance = (1 - kRiskOfAStep) * view.ChoiceValue(choice, plan.arrival.data());
    if (chance <= arrival) continue;
    arrival = chance;
    plan.choice[state] = choice;
  }
}

// Approaches the chances from below. Returns the largest relative change.
double SweepArrivals(const kernels::SafetyProblem& problem, RoutePlan& plan) {
  const kernels::ProblemView view = kernels::ProblemView::Of(problem);
  double change = 0;
  // States found later tend to lie nearer to the targets, so going backwards settles sooner.
  for (uint32_t state = problem.graph.StateCount(); state-- > 0;) {
    if (problem.violating[state] != 0) continue;
    double& arrival = plan.arrival[state];
    const double before = arrival;
    ChooseWay(view, state, arrival, plan);
    if (arrival > before) change = std::max(change, 1 - before / arrival);
  }
  return change;
}

void SpreadArrivals(const kernels::SafetyProblem& problem, RoutePlan& plan) {
  constexpr double kNoticeable = 1 + kRiskOfAStep / 100;
  const kernels::SparseMdp& graph = problem.graph;
  const kernels::ProblemView view = kernels::ProblemView::Of(problem);
  std::vector<std::vector<uint32_t>> sources(graph.StateCount());
  std::vector<uint8_t> is_waiting(graph.StateCount());
  std::queue<uint32_t> waiting;
  const auto wake = [&](uint32_t state) {
    if (is_waiting[state] == 0) waiting.push(state);
    is_waiting[state] = 1;
  };
  for (const uint32_t state : graph.States()) {
    if (problem.violating[state] != 0) continue;
    wake(state);
    for (const uint32_t choice : graph.Choices(state)) {
      for (const uint32_t edge : graph.Edges(choice)) sources[graph.target[edge]].push_back(state);
    }
  }
  std::vector<double> announced = plan.arrival;
  for (; !waiting.empty(); waiting.pop()) {
    const uint32_t state = waiting.front();
    is_waiting[state] = 0;
    ChooseWay(view, state, plan.arrival[state], plan);
    if (plan.arrival[state] <= announced[state] * kNoticeable) continue;
    announced[state] = plan.arrival[state];
    for (const uint32_t source : sources[state]) wake(source);
  }
}

}  // namespace

RoutePlan PlanRoute(const kernels::SafetyProblem& problem, std::span<const uint32_t> targets,
                    uint32_t max_sweeps) {
  const uint32_t states = problem.graph.StateCount();
  RoutePlan plan{std::vector<double>(states), std::vector<uint32_t>(states, RoutePlan::kNoChoice)};
  for (const uint32_t state : targets) plan.arrival[state] = problem.violating[state] != 0 ? 0 : 1;
  double change = 1;
  for (uint32_t sweep = 0; sweep < max_sweeps && change > kRiskOfAStep; ++sweep) {
    change = SweepArrivals(problem, plan);
  }
  // With a sweep for each state every way has been found, and a small change is only a slow loop.
  constexpr double kSlowLoop = 0.01;
  if (change > (states > max_sweeps ? kRiskOfAStep : kSlowLoop)) SpreadArrivals(problem, plan);
  const kernels::ProblemView view = kernels::ProblemView::Of(problem);
  for (const uint32_t state : problem.graph.States()) {
    double onward = 0;
    if (problem.violating[state] != 0) ChooseWay(view, state, onward, plan);
  }
  return plan;
}

}  // namespace shieldsmith
