// Updates the counts of a learned automaton with further traces, which is cheaper than relearning.
#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "engine/automata/counted_model.h"
#include "engine/base/id_table.h"

namespace shieldsmith {

// An unseen transition leads to the first state with its label. A new label gets a new state.
class TraceCounter {
 public:
  // `model` already includes the first `traces_counted` of `traces`, which must outlive this.
  TraceCounter(const Traces& traces, CountedModel model, size_t traces_counted);

  // Counts the traces that were added to `traces` since the last call.
  void CatchUp();

  // Counts a trace that is not in `traces`, such as an unfinished episode.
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
