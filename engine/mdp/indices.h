// Distinct types for indices that are easily mixed up. An Index converts to a plain number, but
// only an explicit cast makes one, so a function cannot be handed an index of the wrong kind. The
// kernels and the fields of released types keep plain numbers.
#pragma once

#include <cstdint>

namespace shieldsmith {

template <typename Kind>
class Index {
 public:
  constexpr Index() = default;
  constexpr explicit Index(uint32_t value) : value_(value) {}
  template <typename OtherKind>
  explicit Index(Index<OtherKind>) = delete;

  constexpr operator uint32_t() const { return value_; }

 private:
  uint32_t value_ = 0;
};

// The state that an agent acts on; see kernels::AgentStateOf.
using AgentStateId = Index<struct AgentStateKind>;

// A state of WorldTables, which includes what is hidden from the agent.
using TableStateId = Index<struct TableStateKind>;

// An index into TransitionTables::outcomes: one way in which a step or a start can turn out.
using OutcomeId = Index<struct OutcomeKind>;

// A state of the Monitor, the automaton that detects violations of the spec.
using MonitorStateId = Index<struct MonitorStateKind>;

// A state of the SafetyProblem that an estimator builds, and so a row of the shield.
using PosedStateId = Index<struct PosedStateKind>;

}  // namespace shieldsmith
