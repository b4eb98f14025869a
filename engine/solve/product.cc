#include "engine/solve/product.h"

#include <bitset>
#include <cassert>
#include <deque>
#include <unordered_map>
#include <utility>

namespace shieldsmith {
namespace {

constexpr std::string_view kProductInMessages = "the product of model and formula";

void AddPair(Product& product, const Monitor& monitor, uint32_t state, uint32_t monitor_state) {
  product.model_state.push_back(state);
  product.monitor_state.push_back(monitor_state);
  product.problem.violating.push_back(monitor_state == monitor.Violated() ? 1 : 0);
}

// Builds the product's transitions. `index_of(state, monitor state)` may add pairs, which follow.
template <typename IndexOf>
void AddEdges(Product& product, const Mdp& model, const Monitor& monitor, IndexOf index_of) {
  const auto enter = [&](uint32_t state, uint32_t monitor_state) {
    return index_of(state, monitor.Next(monitor_state, model.state_label[state]));
  };
  product.initial_state = enter(model.initial_state, 0);
  for (const uint32_t start : model.other_starts) product.other_starts.push_back(enter(start, 0));
  kernels::SparseMdp& graph = product.problem.graph;
  for (size_t pair = 0; pair < product.model_state.size(); ++pair) {
    const bool is_final = model.IsFinal(product.model_state[pair]);
    for (const uint32_t choice : model.graph.Choices(product.model_state[pair])) {
      for (const uint32_t edge : model.graph.Edges(choice)) {
        graph.AddEdge(is_final ? static_cast<uint32_t>(pair)
                               : enter(model.graph.target[edge], product.monitor_state[pair]),
                      model.graph.probability[edge]);
      }
      graph.EndChoice();
    }
    graph.EndState();
    ShieldSize{pair, graph.ChoiceCount(), graph.EdgeCount()}.Check(kProductInMessages);
  }
}

// Per state: the states that it leads to, each once.
std::vector<std::vector<uint32_t>> SuccessorsOfStates(const kernels::SparseMdp& graph) {
  std::vector<std::vector<uint32_t>> all(graph.StateCount());
  std::vector<uint32_t> last_source(graph.StateCount(), UINT32_MAX);
  for (const uint32_t state : graph.States()) {
    for (const uint32_t edge : graph.EdgesOfState(state)) {
      const uint32_t target = graph.target[edge];
      if (std::exchange(last_source[target], state) != state) all[state].push_back(target);
    }
  }
  return all;
}

}  // namespace

Product FullProduct(const Mdp& model, const Monitor& monitor) {
  assert(model.state_label.size() == model.StateCount());
  Product product;
  if (monitor.IsInvariant()) {
    for (const uint32_t state : model.graph.States()) {
      AddPair(product, monitor, state, monitor.Next(0, model.state_label[state]));
    }
    product.problem.graph = model.graph;
    product.initial_state = model.initial_state;
    product.other_starts = model.other_starts;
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

void CheckReachableProductFits(const Mdp& model, const Monitor& monitor, uint64_t memory_bytes) {
  const kernels::SparseMdp& graph = model.graph;
  const uint64_t copies = monitor.Violated() + 1;
  const ShieldSize all_pairs{copies * graph.StateCount(), copies * graph.ChoiceCount(),
                             copies * graph.EdgeCount()};
  if (monitor.IsInvariant() || all_pairs.Fits(memory_bytes)) return;

  constexpr size_t kPairsPerBlock = 256;
  const std::vector<std::vector<uint32_t>> successors = SuccessorsOfStates(graph);
  std::unordered_map<uint64_t, std::bitset<kPairsPerBlock>> found;
  std::deque<std::pair<uint32_t, uint32_t>> open;
  ShieldSize size;
  const auto enter = [&](uint32_t state, uint32_t from) {
    const uint32_t monitor_state = monitor.Next(from, model.state_label[state]);
    const uint64_t pair = state * copies + monitor_state;
    auto is_found = found[pair / kPairsPerBlock][pair % kPairsPerBlock];
    if (is_found) return;
    is_found = true;
    open.emplace_back(state, monitor_state);
    ++size.states;
    size.choices += graph.Choices(state).size();
    size.edges += graph.EdgesOfState(state).size();
    size.Check(kProductInMessages, memory_bytes);
  };
  for (const uint32_t start : model.Starts()) enter(start, 0);
  for (; !open.empty(); open.pop_front()) {
    const auto [state, monitor_state] = open.front();
    for (const uint32_t target : successors[state]) enter(target, monitor_state);
  }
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
