#include "engine/shield/product.h"

#include <fmt/format.h>

#include <unordered_map>

#include "engine/base/error.h"
#include "engine/shield/limits.h"

namespace shieldsmith {
namespace {

void AddPair(Product& product, const Monitor& monitor, uint32_t state, uint32_t monitor_state) {
  product.model_state.push_back(state);
  product.monitor_state.push_back(monitor_state);
  product.problem.violating.push_back(monitor_state == monitor.Violated() ? 1 : 0);
}

// `index_of(model state, monitor state)` may add pairs, which then get their edges too.
template <typename IndexOf>
void AddEdges(Product& product, const Mdp& model, const Monitor& monitor, IndexOf index_of) {
  const auto enter = [&](uint32_t state, uint32_t monitor_state) {
    return index_of(state, monitor.Next(monitor_state, model.state_label[state]));
  };
  product.initial_state = enter(model.initial_state, 0);
  kernels::SparseMdp& graph = product.problem.graph;
  for (size_t pair = 0; pair < product.model_state.size(); ++pair) {
    for (const uint32_t choice : model.graph.Choices(product.model_state[pair])) {
      for (const uint32_t edge : model.graph.Edges(choice)) {
        graph.AddEdge(enter(model.graph.target[edge], product.monitor_state[pair]),
                      model.graph.probability[edge]);
      }
      graph.EndChoice();
    }
    graph.EndState();
    if (graph.ChoiceCount() > kMaxShieldChoices || graph.EdgeCount() > kMaxShieldEdges) {
      throw InputError(fmt::format("model and formula together have over {} choices or {} edges",
                                   kMaxShieldChoices, kMaxShieldEdges));
    }
  }
}

}  // namespace

Product FullProduct(const Mdp& model, const Monitor& monitor) {
  Product product;
  if (monitor.IsInvariant()) {
    for (const uint32_t state : model.graph.States()) {
      AddPair(product, monitor, state, monitor.Next(0, model.state_label[state]));
    }
    product.problem.graph = model.graph;
    product.initial_state = model.initial_state;
    return product;
  }
  for (const uint32_t state : model.graph.States()) {
    for (uint32_t m = 0; m <= monitor.Violated(); ++m) AddPair(product, monitor, state, m);
  }
  AddEdges(product, model, monitor, [&](uint32_t state, uint32_t monitor_state) {
    return FullProductState(monitor, state, monitor_state);
  });
  return product;
}

Product ReachableProduct(const Mdp& model, const Monitor& monitor) {
  if (monitor.IsInvariant()) return FullProduct(model, monitor);
  Product product;
  std::unordered_map<uint64_t, uint32_t> found;
  AddEdges(product, model, monitor, [&](uint32_t state, uint32_t monitor_state) {
    const auto [entry, is_new] = found.emplace(uint64_t{state} << 32 | monitor_state, found.size());
    if (is_new) AddPair(product, monitor, state, monitor_state);
    return entry->second;
  });
  return product;
}

}  // namespace shieldsmith
