#include "engine/models/shield_model.h"

#include <algorithm>

#include "engine/shield/threshold.h"

namespace shieldsmith {

PosedProblem PoseMdp(const Mdp& model, const Monitor& monitor, Completion completion,
                     std::span<const std::string_view> final_labels, std::string_view goal) {
  PosedProblem posed{FullProduct(Complete(model, completion, final_labels), monitor), {}};
  posed.route.starts = {posed.product.initial_state};
  kernels::SparseMdp& graph = posed.product.problem.graph;
  for (const uint32_t state : graph.States()) {
    const std::string& label = model.LabelOf(posed.product.model_state[state]);
    if (std::ranges::count(final_labels, label) == 0) continue;
    if (std::ranges::count(PropositionsOf(label), goal) > 0) posed.route.targets.push_back(state);
    // The episode is over, so the monitor must not read the label again and again.
    for (const uint32_t choice : graph.Choices(state)) {
      for (const uint32_t edge : graph.Edges(choice)) graph.target[edge] = state;
    }
  }
  return posed;
}

std::vector<uint8_t> Permit(const PosedProblem& posed, std::span<const double> values,
                            double lambda, bool keep_route) {
  const kernels::SafetyProblem& problem = posed.product.problem;
  std::vector<uint8_t> allowed = ApplyThreshold(problem.graph, values, {lambda}).allowed;
  if (keep_route) OpenRoute(problem, posed.route, allowed);
  return allowed;
}

}  // namespace shieldsmith
