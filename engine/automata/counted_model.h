// A learned automaton with a count on each edge, before the counts become probabilities.
#pragma once

#include <cstdint>
#include <vector>

#include "engine/mdp/mdp.h"
#include "engine/mdp/traces.h"

namespace shieldsmith {

struct CountedEdge {
  uint32_t source;
  Symbol symbol;
  uint32_t target;
  uint64_t count;
};

struct CountedModel {
  std::vector<uint32_t> state_observations;  // per state; the initial state comes first
  std::vector<CountedEdge> edges;
};

// Turns counts into probabilities. Choices and edges are ordered by `ranks`, from Alphabet::Ranks.
Mdp Normalise(CountedModel counted, const Traces& traces, const std::vector<uint32_t>& ranks);

}  // namespace shieldsmith
