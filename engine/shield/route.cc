#include "engine/shield/route.h"

#include <algorithm>
#include <cmath>

#include "kernels/value_iteration.h"

namespace shieldsmith {
namespace {

// A detour of ten steps is worth as much as 0.3% less risk.
constexpr double kRiskOfAStep = 3e-4;
constexpr int kMaxSweeps = 1000;
constexpr uint32_t kNoChoice = UINT32_MAX;

// For each state, the chance of getting to a target, and the choice that has it.
struct Plan {
  std::vector<double> arrival;
  std::vector<uint32_t> choice;
};

// Approaches the chances from below. Returns the largest relative change.
double Improve(const kernels::SafetyProblem& problem, Plan& plan) {
  const kernels::ProblemView view = kernels::ProblemView::Of(problem);
  double change = 0;
  // States found later tend to lie nearer to the targets, so going backwards settles sooner.
  for (uint32_t state = problem.graph.StateCount(); state-- > 0;) {
    if (problem.violating[state] != 0) continue;
    double& arrival = plan.arrival[state];
    const double before = arrival;
    for (const uint32_t choice : problem.graph.Choices(state)) {
      const double chance = (1 - kRiskOfAStep) * view.ChoiceValue(choice, plan.arrival.data());
      if (chance <= arrival) continue;
      arrival = chance;
      plan.choice[state] = choice;
    }
    if (arrival > before) change = std::max(change, 1 - before / arrival);
  }
  return change;
}

Plan PlanRoute(const kernels::SafetyProblem& problem, const std::vector<uint32_t>& targets) {
  const uint32_t states = problem.graph.StateCount();
  Plan plan{std::vector<double>(states), std::vector<uint32_t>(states, kNoChoice)};
  for (const uint32_t state : targets) plan.arrival[state] = problem.violating[state] != 0 ? 0 : 1;
  for (int sweep = 0; sweep < kMaxSweeps; ++sweep) {
    if (Improve(problem, plan) <= kRiskOfAStep) break;
  }
  return plan;
}

}  // namespace

void OpenRoute(const kernels::SafetyProblem& problem, const RouteQuery& query,
               std::vector<uint8_t>& allowed) {
  const kernels::ProblemView view = kernels::ProblemView::Of(problem);
  const Plan plan = PlanRoute(problem, query.targets);
  const std::vector<double> survives = kernels::InitialValues(problem);
  for (const uint32_t state : problem.graph.States()) {
    if (plan.choice[state] == kNoChoice) continue;
    allowed[plan.choice[state]] = 1;
    if (query.doubt.empty()) continue;
    for (const uint32_t choice : problem.graph.Choices(state)) {
      if (allowed[choice] != 0) continue;
      const double at_best =
          std::lerp(view.ChoiceValue(choice, plan.arrival.data()),
                    view.ChoiceValue(choice, survives.data()), query.doubt[choice]);
      if ((1 - kRiskOfAStep) * at_best > plan.arrival[state]) allowed[choice] = 1;
    }
  }
}

}  // namespace shieldsmith
