#include "engine/shield/verdicts.h"

#include <algorithm>

#include "engine/shield/bounded_values.h"
#include "engine/shield/unbounded_values.h"

namespace shieldsmith {

Verdicts Judge(const kernels::SafetyProblem& problem, const ShieldOptions& options) {
  Verdicts verdicts;
  if (options.horizon) {
    verdicts.values = BoundedValues(problem, *options.horizon);
  } else {
    UnboundedSolution solution = UnboundedValues(problem);
    verdicts.values = std::move(solution.values);
    verdicts.error_bound = solution.error_bound;
  }
  for (double& value : verdicts.values) value = std::min(value, 1.0);

  // A wide error bound must not open the shield.
  verdicts.permissions = ApplyThreshold(problem.graph, verdicts.values, options.threshold,
                                        std::min(verdicts.error_bound, kUnboundedPrecision));
  for (uint32_t state = 0; state < problem.is_opponent.size(); ++state) {
    if (problem.is_opponent[state] == 0) continue;
    for (const uint32_t choice : problem.graph.Choices(state)) {
      verdicts.permissions.allowed[choice] = 1;
    }
  }
  return verdicts;
}

}  // namespace shieldsmith
