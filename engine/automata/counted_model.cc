#include "engine/automata/counted_model.h"

#include <algorithm>

namespace shieldsmith {

Mdp Normalise(CountedModel counted, const Traces& traces, const std::vector<uint32_t>& ranks) {
  const Alphabet& alphabet = traces.alphabet;
  Mdp model;
  model.type = traces.Type();
  model.actions = alphabet.actions.List();
  model.labels = alphabet.observations.List();
  const bool is_mealy = model.type == ModelType::kMealy;
  if (!is_mealy) model.state_label = counted.state_observations;

  std::ranges::sort(counted.edges, {}, [&](const CountedEdge& edge) {
    return uint64_t{edge.source} << 32 | ranks[edge.symbol];
  });
  auto edge = counted.edges.begin();
  for (uint32_t state = 0; state < counted.state_observations.size(); ++state) {
    while (edge != counted.edges.end() && edge->source == state) {
      const uint32_t action = alphabet.ActionOf(edge->symbol);
      const auto end = std::find_if(edge, counted.edges.end(), [&](const CountedEdge& other) {
        return other.source != state || alphabet.ActionOf(other.symbol) != action;
      });
      double total = 0;
      for (auto other = edge; other != end; ++other) total += static_cast<double>(other->count);
      for (; edge != end; ++edge) {
        model.graph.AddEdge(edge->target, static_cast<double>(edge->count) / total);
        if (is_mealy) model.edge_label.push_back(alphabet.ObservationOf(edge->symbol));
      }
      model.EndChoice(action);
    }
    model.graph.EndState();
  }
  return model;
}

}  // namespace shieldsmith
