// Counts further traces on an automaton that was learned before, and merges nothing.
#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "engine/automata/counted_model.h"
#include "engine/base/id_table.h"

namespace shieldsmith {

// A new edge leads to the first state with its label. A new label gets a state of its own.
class TraceCounter {
 public:
  // `model` has counted the first `traces_counted` of `traces`, which must outlive this.
  TraceCounter(const Traces& traces, CountedModel model, size_t traces_counted);

  // Counts the traces that have been added since.
  void CatchUp();

  // One that is not among them.
  void Add(std::span<const Symbol> trace);

  Mdp Model() const;

 private:
  static uint64_t KeyOf(uint32_t state, Symbol symbol) { return uint64_t{state} << 32 | symbol; }

  uint32_t Step(uint32_t state, Symbol symbol);
  uint32_t AddEdge(uint32_t state, Symbol symbol);

  const Traces& traces_;
  CountedModel model_;
  size_t traces_counted_;
  IdTable edges_;
};

}  // namespace shieldsmith
