#include "engine/shield/shield.h"

#include <fmt/format.h>

#include <algorithm>

#include "engine/base/error.h"
#include "engine/base/text.h"
#include "engine/shield/bounded_values.h"
#include "engine/shield/unbounded_values.h"

namespace shieldsmith {

void ShieldOptions::Validate() const {
  if (horizon && (*horizon == 0 || *horizon > kMaxHorizon)) {
    throw InputError(fmt::format("the horizon must be from 1 to {}, or inf", kMaxHorizon));
  }
  if (!(threshold.value >= 0 && threshold.value <= 1)) {
    throw InputError(fmt::format("{} must be from 0 to 1, not {}",
                                 threshold.is_relative ? "lambda" : "gamma", threshold.value));
  }
  ParseFormula(spec);
}

const std::string& Shield::ActionOf(uint32_t state, uint32_t choice) const {
  return model.ActionOf(model.graph.first_choice[product.model_state[state]] + choice -
                        Graph().first_choice[state]);
}

uint32_t Shield::Correct(uint32_t state, uint32_t choice) const {
  if (allowed[choice] != 0) return choice;
  const double* first = &values[Graph().first_choice[state]];
  return static_cast<uint32_t>(std::max_element(first, first + Graph().Choices(state).size()) -
                               values.data());
}

Shield Synthesize(const Mdp& model, const ShieldOptions& options) {
  options.Validate();
  Shield shield;
  shield.options = options;
  shield.model = model.type == ModelType::kMealy
                     ? Complete(WithStateLabels(model), options.completion)
                     : Complete(model, options.completion);
  const Monitor monitor(ParseFormula(options.spec), shield.model.labels);
  for (const std::string& proposition : monitor.UnknownPropositions()) {
    shield.warnings.push_back("unknown proposition " + Quoted(proposition) +
                              ": no state of the model has it, so it is false everywhere");
  }
  shield.has_memory = !monitor.IsInvariant();
  shield.product = ReachableProduct(shield.model, monitor);

  if (options.horizon) {
    shield.values = BoundedValues(shield.product.problem, *options.horizon);
  } else {
    UnboundedSolution solution = UnboundedValues(shield.product.problem);
    shield.values = std::move(solution.values);
    shield.error_bound = solution.error_bound;
  }
  if (shield.error_bound > kUnboundedPrecision) {
    shield.warnings.push_back(fmt::format(
        "the model converges very slowly: values may be off by {:.3g}", shield.error_bound));
  }
  for (double& value : shield.values) value = std::min(value, 1.0);

  // A wide error bound must not open the shield.
  Permissions permissions = ApplyThreshold(shield.Graph(), shield.values, options.threshold,
                                           std::min(shield.error_bound, kUnboundedPrecision));
  shield.allowed = std::move(permissions.allowed);
  if (permissions.states_below_threshold > 0) {
    shield.warnings.push_back(fmt::format(
        "in {} of {} states no action reaches gamma = {}; the best ones are allowed there",
        permissions.states_below_threshold, shield.Graph().StateCount(), options.threshold.value));
  }
  return shield;
}

}  // namespace shieldsmith
