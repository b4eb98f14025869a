#include "engine/method/shield_table.h"

#include <algorithm>
#include <atomic>

namespace shieldsmith {

ShieldTable::ShieldTable(kernels::ShieldInput input, std::vector<kernels::Slot> slots,
                         kernels::ShieldState start)
    : input_(input), slots_(std::move(slots)), start_(start) {
  static std::atomic<uint64_t> editions = 0;
  edition_ = ++editions;
}

// Row displacement: each state's row starts at the first place where its few slots are free. The
// table then grows with the number of edges, and not with states times signals.
ShieldTable PackShield(const SignalAutomaton& automaton,
                       std::span<const kernels::ShieldOutput> permits) {
  const auto edges_of = [&](size_t state) {
    return std::span(automaton.edges.data() + automaton.first_edge[state],
                     automaton.edges.data() + automaton.first_edge[state + 1]);
  };
  std::vector<kernels::Slot> slots;
  std::vector<uint32_t> rows;
  uint32_t row = 0;
  for (size_t state = 0; state < permits.size(); ++state, ++row) {
    const auto is_taken = [&](const SignalAutomaton::Edge& edge) {
      return row + edge.signal < slots.size() &&
             slots[row + edge.signal].owner != kernels::Slot::kVacant;
    };
    while (std::ranges::any_of(edges_of(state), is_taken)) ++row;
    slots.resize(row + automaton.signal_count);
    for (const auto& edge : edges_of(state)) slots[row + edge.signal].owner = row;
    rows.push_back(row);
  }
  for (size_t state = 0; state < permits.size(); ++state) {
    for (const auto& [signal, target] : edges_of(state)) {
      slots[rows[state] + signal] = {rows[state], rows[target], permits[target]};
    }
  }
  return {kernels::ShieldInput::kSignal,
          std::move(slots),
          {rows[automaton.start], permits[automaton.start]}};
}

}  // namespace shieldsmith
