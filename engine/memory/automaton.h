// A memory as a table: the states and transitions that episodes have met, and how often.
#pragma once

#include <cstdint>
#include <vector>

#include "engine/memory/memory.h"

namespace shieldsmith {

// Beyond this, only a new observation founds a state, and other transitions lead to plain states.
inline constexpr uint32_t kMaxMemoryStates = 1 << 16;

class MemoryAutomaton {
 public:
  static constexpr uint32_t kNone = IdTable::kNone;
  static constexpr uint32_t kBeforeEpisode = kNone - 1;  // the state from which starts lead

  struct State {
    uint32_t content;
    uint32_t observation;
    uint64_t visits = 0;          // not counting terminal steps, whose content is always empty
    uint32_t last_taken = kNone;  // a trained agent mostly takes that transition again
  };

  struct Transition {
    uint32_t from;
    uint32_t percept;
    uint32_t to;
    uint64_t count = 0;
  };

  MemoryAutomaton(const History& history, MemoryPointer memory)
      : history_(&history), memory_(std::move(memory)) {}

  // The automaton of these episodes.
  MemoryAutomaton(const History& history, MemoryPointer memory, const EpisodeSample& sample);

  // The index of a transition, or kNone if it was never taken.
  uint32_t Find(uint32_t from, uint32_t percept) const {
    const uint32_t last = from < states_.size() ? states_[from].last_taken : kNone;
    if (last != kNone && transitions_[last].percept == percept) return last;
    return transition_ids_.Find(uint64_t{from} << 32 | percept, [&](uint32_t id) {
      return transitions_[id].from == from && transitions_[id].percept == percept;
    });
  }

  // Counts a transition, which may be new, and returns its index.
  uint32_t Take(uint32_t from, uint32_t percept, uint64_t times = 1) {
    uint32_t id = Find(from, percept);
    if (id == kNone) id = AddTransition(from, percept);
    if (from != kBeforeEpisode) states_[from].last_taken = id;
    Transition& transition = transitions_[id];
    transition.count += times;
    if ((*history_)[percept].is_terminal) return id;
    State& state = states_[transition.to];
    state.visits += times;
    uint32_t& plain = plain_[state.observation];
    if (state.visits > states_[plain].visits) plain = transition.to;
    return id;
  }

  // An observation's plain state is its most visited one. kNone if it has none.
  uint32_t PlainState(uint32_t observation) const {
    return observation < plain_.size() ? plain_[observation] : kNone;
  }

  const std::vector<State>& States() const { return states_; }
  const std::vector<Transition>& Transitions() const { return transitions_; }
  const History& GetHistory() const { return *history_; }
  const Memory& GetMemory() const { return *memory_; }
  bool IsFull() const { return states_.size() >= kMaxMemoryStates; }

  std::string NameOf(uint32_t state) const;  // the observation's, with '#' and the state's number

 private:
  uint32_t AddTransition(uint32_t from, uint32_t percept);

  const History* history_;
  MemoryPointer memory_;
  std::vector<State> states_;
  IdTable state_ids_;
  std::vector<Transition> transitions_;
  IdTable transition_ids_;
  std::vector<uint32_t> plain_;
};

// A gain of this many nats is taken to be no chance.
inline constexpr double kEvidence = 15;

// How much better the automaton's states predict the outcomes than the observations alone, in nats.
// It is the Dirichlet-multinomial likelihood, whose prior for a state is its observation's own
// frequencies, so it charges for states that tell nothing.
double PredictiveGain(const MemoryAutomaton& automaton);

}  // namespace shieldsmith
