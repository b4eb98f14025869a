#include "engine/method/estimator.h"

namespace shieldsmith {

Mdp DescribeCounts(kernels::SparseMdp graph, const Vocabulary& vocabulary, const Monitor& monitor) {
  Mdp model;
  model.actions = vocabulary.alphabet.actions.List();
  model.graph = std::move(graph);
  for (uint32_t choice = 0; choice < model.graph.ChoiceCount(); ++choice) {
    model.choice_action.push_back(choice % vocabulary.ActionCount());
  }
  model.state_names = model.labels = {"violation", "goal", "dead_end", "unexplored"};
  model.state_label = {0, 1, 2, 3};
  // The violation state gets a label that violates the spec, so that the exported model gives the
  // same shield under the same invariant.
  for (uint32_t i = 0; i < vocabulary.observations.size(); ++i) {
    if (monitor.Next(0, i) != monitor.Violated()) continue;
    model.labels[StepCounts::kViolation] += "__" + vocabulary.observations[i].label;
    break;
  }
  return model;
}

}  // namespace shieldsmith
