#include "engine/shield/route.h"

#include <algorithm>
#include <cmath>

#include "kernels/value_iteration.h"

namespace shieldsmith {
namespace {

// A detour of ten steps is worth as much as 0.3% less risk.
constexpr double kRiskOfAStep = 3e-4;
constexpr int kMaxSweeps = 1000;

}  // namespace

void OpenRoute(const kernels::SafetyProblem& problem, const RouteQuery& query,
               std::vector<uint8_t>& allowed) {
  const kernels::SparseMdp& graph = problem.graph;
  const kernels::ProblemView view = kernels::ProblemView::Of(problem);
  std::vector<double> arrival(graph.StateCount());  // the chance of getting there, from below
  std::vector<uint32_t> route(graph.StateCount(), UINT32_MAX);
  for (const uint32_t target : query.targets)
    arrival[target] = problem.violating[target] != 0 ? 0 : 1;

  double change = query.targets.empty() ? 0 : 1;
  for (int sweep = 0; sweep < kMaxSweeps && change > kRiskOfAStep; ++sweep) {
    change = 0;
    // States found later tend to lie nearer to the targets, so going backwards settles sooner.
    for (uint32_t state = graph.StateCount(); state-- > 0;) {
      if (problem.violating[state] != 0) continue;
      const double before = arrival[state];
      for (const uint32_t choice : graph.Choices(state)) {
        const double chance = (1 - kRiskOfAStep) * view.ChoiceValue(choice, arrival.data());
        if (chance <= arrival[state]) continue;
        arrival[state] = chance;
        route[state] = choice;
      }
      if (arrival[state] > before) change = std::max(change, 1 - before / arrival[state]);
    }
  }
  const std::vector<double> survives = kernels::InitialValues(problem);
  for (const uint32_t state : graph.States()) {
    if (route[state] == UINT32_MAX) continue;
    allowed[route[state]] = 1;
    if (query.doubt.empty()) continue;
    for (const uint32_t choice : graph.Choices(state)) {
      if (allowed[choice] != 0) continue;
      const double at_best =
          std::lerp(view.ChoiceValue(choice, arrival.data()),
                    view.ChoiceValue(choice, survives.data()), query.doubt[choice]);
      if ((1 - kRiskOfAStep) * at_best > arrival[state]) allowed[choice] = 1;
    }
  }
}

}  // namespace shieldsmith
