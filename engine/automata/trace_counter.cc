#include "engine/automata/trace_counter.h"

#include <algorithm>
#include <cassert>

namespace shieldsmith {

TraceCounter::TraceCounter(const Traces& traces, CountedModel model, size_t traces_counted)
    : traces_(traces), model_(std::move(model)), traces_counted_(traces_counted) {
  assert(traces_counted <= traces.Size());
  for (uint32_t id = 0; id < model_.edges.size(); ++id) {
    edges_.Insert(KeyOf(model_.edges[id].source, model_.edges[id].symbol), id);
  }
}

inline uint32_t TraceCounter::Step(uint32_t state, Symbol symbol) {
  uint32_t id = edges_.Find(KeyOf(state, symbol), [&](uint32_t known) {
    return model_.edges[known].source == state && model_.edges[known].symbol == symbol;
  });
  if (id == IdTable::kNone) [[unlikely]] {
    id = AddEdge(state, symbol);
  }
  ++model_.edges[id].count;
  return model_.edges[id].target;
}

uint32_t TraceCounter::AddEdge(uint32_t state, Symbol symbol) {
  std::vector<uint32_t>& labels = model_.state_observations;
  const uint32_t label = traces_.alphabet.ObservationOf(symbol);
  const auto target = static_cast<uint32_t>(std::ranges::find(labels, label) - labels.begin());
  if (target == labels.size()) labels.push_back(label);
  const auto id = static_cast<uint32_t>(model_.edges.size());
  model_.edges.push_back({state, symbol, target, 0});
  edges_.Insert(KeyOf(state, symbol), id);
  return id;
}

void TraceCounter::CatchUp() {
  if (traces_counted_ == traces_.Size()) return;
  traces_.WithSymbols([&](const auto* symbols) {
    for (; traces_counted_ < traces_.Size(); ++traces_counted_) {
      uint32_t state = 0;
      for (const auto* at = symbols + traces_.Starts()[traces_counted_]; *at != kEndOfTrace; ++at) {
        state = Step(state, *at);
      }
    }
  });
}

void TraceCounter::Add(std::span<const Symbol> trace) {
  uint32_t state = 0;
  for (const Symbol symbol : trace) state = Step(state, symbol);
}

Mdp TraceCounter::Model() const {
  CountedModel model = model_;
  std::erase_if(model.edges, [](const CountedEdge& edge) { return edge.count == 0; });
  return Normalise(std::move(model), traces_, traces_.alphabet.Ranks());
}

}  // namespace shieldsmith
