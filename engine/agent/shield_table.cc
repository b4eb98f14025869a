#include "engine/agent/shield_table.h"

#include <algorithm>

namespace shieldsmith {

// Row displacement: each state's row starts at the first place where its few slots are free. The
// table then grows with the number of edges, and not with states times signals.
ShieldTable PackShield(const SignalAutomaton& automaton, std::span<const uint8_t> masks) {
  const auto edges_of = [&](size_t state) {
    return std::span(automaton.edges.data() + automaton.first_edge[state],
                     automaton.edges.data() + automaton.first_edge[state + 1]);
  };
  ShieldTable table{kernels::ShieldInput::kSignal, {}, {}};
  std::vector<kernels::Guard> guards;
  uint32_t row = 0;
  for (size_t state = 0; state < masks.size(); ++state, ++row) {
    const auto is_taken = [&](const SignalAutomaton::Edge& edge) {
      return row + edge.signal < table.slots.size() &&
             table.slots[row + edge.signal].row != kernels::Slot().row;
    };
    while (std::ranges::any_of(edges_of(state), is_taken)) ++row;
    table.slots.resize(row + automaton.signal_count + 1);
    for (const auto& edge : edges_of(state)) table.slots[row + edge.signal].row = row;
    guards.push_back(kernels::Guard::At(row, masks[state]));
  }
  for (size_t state = 0; state < masks.size(); ++state) {
    for (const auto& edge : edges_of(state)) {
      table.slots[guards[state].Row() + edge.signal].next = guards[edge.target];
    }
  }
  table.start = guards[automaton.start];
  return table;
}

}  // namespace shieldsmith
