#include <cassert>

#include "kernels/value_iteration.h"

#include "kernels/stop.h"

namespace shieldsmith::kernels {

std::vector<double> InitialValues(const SafetyProblem& problem) {
  assert(problem.violating.size() == problem.graph.StateCount());
  std::vector<double> values(problem.graph.StateCount());
  for (const uint32_t state : problem.graph.States()) {
    values[state] = problem.violating[state] != 0 ? 0 : 1;
  }
  return values;
}

std::vector<ChoiceValues> SolveScalar(std::span<const SafetyProblem* const> problems,
                                      uint32_t horizon) {
  assert(horizon >= 1);
  std::vector<ChoiceValues> solutions;
  for (const SafetyProblem* problem : problems) {
    const ProblemView view = ProblemView::Of(*problem);
    std::vector<double> state_values = InitialValues(*problem);
    ChoiceValues& values = solutions.emplace_back(problem->graph.ChoiceCount());
    for (uint32_t step = 1;; ++step) {
      for (uint32_t choice = 0; choice < values.size(); ++choice) {
        values[choice] = view.ChoiceValue(choice, state_values.data());
      }
      if (step >= horizon) break;
      ThrowIfStopped();
      for (const uint32_t state : problem->graph.States()) {
        state_values[state] = view.StateValue(state, values.data());
      }
    }
  }
  return solutions;
}

}  // namespace shieldsmith::kernels
