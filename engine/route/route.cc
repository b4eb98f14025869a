#include "engine/route/route.h"

#include <algorithm>
#include <cassert>
#include <cmath>

#include "engine/route/route_search.h"
#include "kernels/value_iteration.h"

namespace shieldsmith {
namespace {

// When every way to a target violates, each violation halves a way's value, so the fewest win.
constexpr double kWorthAfterViolation = 0.5;

void AllowUncertainChoices(const kernels::SafetyProblem& problem, const Route& route,
                           const std::vector<double>& uncertainty, std::vector<uint8_t>& allowed) {
  const kernels::ProblemView view = kernels::ProblemView::Of(problem);
  const std::vector<double> survives = kernels::InitialValues(problem);
  for (const uint32_t state : problem.graph.States()) {
    if (!route.LeadsOnFrom(state) || problem.violating[state] != 0) continue;
    for (const uint32_t choice : problem.graph.Choices(state)) {
      if (allowed[choice] != 0) continue;
      const double at_best =
          std::lerp(view.ChoiceValue(choice, route.arrival.data()),
                    view.ChoiceValue(choice, survives.data()), uncertainty[choice]);
      if ((1 - kRiskOfAStep) * at_best > route.arrival[state]) allowed[choice] = 1;
    }
  }
}

// A copy of the problem in which a violation only discounts a way. Violating targets still fail.
kernels::SafetyProblem ForgiveViolations(const kernels::SafetyProblem& problem,
                                         const RouteQuery& query) {
  const kernels::SparseMdp& graph = problem.graph;
  kernels::SafetyProblem lenient{{}, std::vector<uint8_t>(graph.StateCount())};
  for (const uint32_t state : query.targets) lenient.violating[state] = problem.violating[state];
  auto crossing = query.crossings.begin();
  for (const uint32_t state : graph.States()) {
    for (const uint32_t choice : graph.Choices(state)) {
      double risk = 0;
      for (const uint32_t edge : graph.Edges(choice)) {
        const bool violates = problem.violating[graph.target[edge]] != 0;
        if (violates) risk += graph.probability[edge];
        lenient.graph.AddEdge(graph.target[edge],
                              (violates ? kWorthAfterViolation : 1) * graph.probability[edge]);
      }
      for (; crossing != query.crossings.end() && crossing->choice == choice; ++crossing) {
        lenient.graph.AddEdge(crossing->target, kWorthAfterViolation * risk * crossing->share);
      }
      lenient.graph.EndChoice();
    }
    lenient.graph.EndState();
  }
  return lenient;
}

// The states reachable from `stranded` without passing a state from which `route` leads on.
std::vector<uint32_t> StrandedRegion(const kernels::SparseMdp& graph, const Route& route,
                                     const std::vector<uint32_t>& stranded) {
  std::vector<uint32_t> region = stranded;
  std::vector<uint8_t> is_in_region(graph.StateCount());
  for (const uint32_t state : stranded) is_in_region[state] = 1;
  for (size_t next = 0; next < region.size(); ++next) {
    for (const uint32_t edge : graph.EdgesOfState(region[next])) {
      const uint32_t state = graph.target[edge];
      if (is_in_region[state] == 0 && !route.LeadsOnFrom(state)) region.push_back(state);
      is_in_region[state] = 1;
    }
  }
  return region;
}

template <typename States>
void AllowRoute(const Route& route, const States& states, std::vector<uint8_t>& allowed) {
  for (const uint32_t state : states) {
    if (route.LeadsOnFrom(state)) allowed[route.choice[state]] = 1;
  }
}

void OpenLastResorts(const kernels::SafetyProblem& problem, const RouteQuery& query,
                     const Route& route, std::vector<uint8_t>& allowed) {
  std::vector<uint32_t> stranded;
  for (const uint32_t start : query.starts) {
    if (!route.LeadsOnFrom(start) && route.arrival[start] == 0) stranded.push_back(start);
  }
  if (stranded.empty()) return;
  const kernels::SafetyProblem lenient = ForgiveViolations(problem, query);
  const Route across = FindRoute(lenient, query.targets);
  const std::vector<uint32_t> region = StrandedRegion(lenient.graph, route, stranded);
  AllowRoute(across, region, allowed);
  if (!query.frontier) return;

  // A stranded start gets a safe way to untried actions, and a violating one only if none exists.
  const std::span<const uint32_t> frontier(&*query.frontier, 1);
  const Route search = FindRoute(problem, frontier);
  AllowRoute(search, region, allowed);
  std::erase_if(stranded, [&](uint32_t start) {
    return across.LeadsOnFrom(start) || search.LeadsOnFrom(start);
  });
  if (stranded.empty()) return;
  AllowRoute(FindRoute(lenient, frontier), StrandedRegion(lenient.graph, search, stranded),
             allowed);
}

}  // namespace

void OpenRoute(const kernels::SafetyProblem& problem, const RouteQuery& query,
               std::vector<uint8_t>& allowed) {
  assert(allowed.size() == problem.graph.ChoiceCount());
  assert(query.uncertainty.empty() || query.uncertainty.size() == allowed.size());
  assert(std::ranges::is_sorted(query.crossings, {}, &Crossing::choice));
  if (query.targets.empty()) return;
  const Route route = FindRoute(problem, query.targets);
  AllowRoute(route, problem.graph.States(), allowed);
  if (!query.uncertainty.empty()) AllowUncertainChoices(problem, route, query.uncertainty, allowed);
  OpenLastResorts(problem, query, route, allowed);
}

}  // namespace shieldsmith
