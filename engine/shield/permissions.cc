#include "engine/shield/permissions.h"

#include <algorithm>

#include "engine/solve/bounded_values.h"
#include "engine/solve/unbounded_values.h"

namespace shieldsmith {

SolvedChoices SolveAndThreshold(const kernels::SafetyProblem& problem,
                                const ShieldOptions& options) {
  SolvedChoices solved;
  if (options.horizon) {
    solved.values = BoundedValues(problem, *options.horizon);
  } else {
    UnboundedSolution solution = UnboundedValues(problem);
    solved.values = std::move(solution.values);
    solved.error_bound = solution.error_bound;
  }
  for (double& value : solved.values) value = std::min(value, 1.0);

  // A wide error bound must not open the shield.
  solved.permissions = ApplyThreshold(problem.graph, solved.values, options.threshold,
                                      std::min(solved.error_bound, kUnboundedPrecision));
  for (uint32_t state = 0; state < problem.is_opponent.size(); ++state) {
    if (problem.is_opponent[state] == 0) continue;
    for (const uint32_t choice : problem.graph.Choices(state)) {
      solved.permissions.allowed[choice] = 1;
    }
  }
  return solved;
}

}  // namespace shieldsmith
