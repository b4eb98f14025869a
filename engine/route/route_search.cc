#include "engine/route/route_search.h"

#include <algorithm>
#include <cmath>
#include <queue>
#include <utility>

#include "engine/route/route_passes.h"
#include "engine/solve/predecessors.h"
#include "kernels/stop.h"
#include "kernels/value_iteration.h"

namespace shieldsmith {
namespace {

// A Bellman backup: raises `arrival` to the value of the state's best choice, and records it.
inline void ChooseWay(const kernels::ProblemView& view, uint32_t state, double& arrival,
                      Route& route) {
  for (uint32_t choice = view.first_choice[state]; choice < view.first_choice[state + 1];
       ++choice) {
    const double chance =
        (1 - route.risk_of_a_step) * view.ChoiceValue(choice, route.arrival.data());
    if (chance <= arrival) continue;
    arrival = chance;
    route.choice[state] = choice;
  }
}

void SpreadArrivals(const kernels::SafetyProblem& problem, Route& route) {
  const double noticeable = 1 + route.risk_of_a_step / 100;
  const kernels::SparseMdp& graph = problem.graph;
  const kernels::ProblemView view = kernels::ProblemView::Of(problem);
  const Predecessors predecessors(graph);
  std::vector<uint8_t> is_waiting(graph.StateCount());
  std::queue<uint32_t> waiting;
  const auto wake = [&](uint32_t state) {
    if (is_waiting[state] == 0 && problem.violating[state] == 0) waiting.push(state);
    is_waiting[state] = 1;
  };
  for (const uint32_t state : graph.States()) wake(state);
  std::vector<double> announced = route.arrival;
  for (; !waiting.empty(); waiting.pop()) {
    const uint32_t state = waiting.front();
    is_waiting[state] = 0;
    ChooseWay(view, state, route.arrival[state], route);
    if (route.arrival[state] <= announced[state] * noticeable) continue;
    announced[state] = route.arrival[state];
    for (const uint32_t choice : predecessors.ChoicesInto(state)) {
      wake(predecessors.OwnerOf(choice));
    }
  }
}

}  // namespace

Route FindRoute(const kernels::SafetyProblem& problem, std::span<const uint32_t> targets,
                uint32_t max_passes, double risk_of_a_step) {
  const uint32_t states = problem.graph.StateCount();
  Route route{std::vector<double>(states), std::vector<uint32_t>(states, Route::kNoChoice),
              risk_of_a_step};
  for (const uint32_t state : targets) route.arrival[state] = problem.violating[state] != 0 ? 0 : 1;
  RoutePasses passes(problem, targets, route);
  double change = 1;
  for (uint32_t pass = 0; pass < max_passes && change > risk_of_a_step; ++pass) {
    kernels::ThrowIfStopped();
    change = passes.Pass();
  }
  // After a pass per state every path has been seen, so a small change is only a slow cycle.
  constexpr double kSlowLoop = 0.01;
  if (change > (states > max_passes ? risk_of_a_step : kSlowLoop)) {
    SpreadArrivals(problem, route);
  }
  const kernels::ProblemView view = kernels::ProblemView::Of(problem);
  for (const uint32_t state : problem.graph.States()) {
    double onward = 0;
    if (problem.violating[state] != 0) ChooseWay(view, state, onward, route);
  }
  return route;
}

// Iterates the chances of arrival and of violation up from below. Looping for ever is no violation.
std::vector<double> RisksOfSafestWays(const kernels::SafetyProblem& problem,
                                      std::span<const uint32_t> targets) {
  constexpr uint32_t kMaxPasses = 5000;
  constexpr double kSettled = 1e-7;
  const kernels::SparseMdp& graph = problem.graph;
  const kernels::ProblemView view = kernels::ProblemView::Of(problem);
  std::vector<double> arrival = FindRoute(problem, targets).arrival;
  std::vector<double> risks(problem.violating.begin(), problem.violating.end());
  std::vector<uint8_t> is_settled = problem.violating;
  for (const uint32_t state : targets) is_settled[state] = 1;
  std::vector<uint32_t> way(graph.StateCount(), Route::kNoChoice);
  double change = 1;
  for (uint32_t pass = 0; pass < kMaxPasses && change > kSettled; ++pass) {
    kernels::ThrowIfStopped();
    change = 0;
    for (uint32_t state = graph.StateCount(); state-- > 0;) {
      if (is_settled[state] != 0) continue;
      for (const uint32_t choice : graph.Choices(state)) {
        const double chance = view.ChoiceValue(choice, arrival.data());
        if (chance <= arrival[state] * (1 + kSettled / 100)) continue;
        change = std::max(change, chance - arrival[state]);
        arrival[state] = chance;
        way[state] = choice;
      }
      if (way[state] == Route::kNoChoice) continue;
      const double risk = view.ChoiceValue(way[state], risks.data());
      change = std::max(change, std::abs(risk - std::exchange(risks[state], risk)));
    }
  }
  for (const uint32_t state : graph.States()) {
    if (arrival[state] == 0 && !graph.Choices(state).empty()) risks[state] = 1;
  }
  return risks;
}

}  // namespace shieldsmith
