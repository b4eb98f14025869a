#include "engine/models/shield_model.h"

namespace shieldsmith {

PosedProblem PoseMdp(const Mdp& model, const Monitor& monitor, Completion completion) {
  PosedProblem posed{FullProduct(Complete(model, completion, kFinalLabels), monitor), {}};
  kernels::SparseMdp& graph = posed.product.problem.graph;
  for (const uint32_t state : graph.States()) {
    const std::string& label = model.LabelOf(posed.product.model_state[state]);
    if (label == "goal") posed.route.targets.push_back(state);
    if (label != "goal" && label != "pit") continue;
    // The episode is over, so the monitor must not read the label again and again.
    for (const uint32_t choice : graph.Choices(state)) {
      for (const uint32_t edge : graph.Edges(choice)) graph.target[edge] = state;
    }
  }
  return posed;
}

}  // namespace shieldsmith
