#include "engine/memory/automaton.h"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <unordered_map>

#include "kernels/stop.h"

namespace shieldsmith {
namespace {

// The logarithm of x (x + 1) ... (x + n - 1).
double LogRisingFactorial(double x, uint64_t n) {
  if (n == 1) return std::log(x);
  int sign = 0;  // std::lgamma writes to a global
  return lgamma_r(x + static_cast<double>(n), &sign) - lgamma_r(x, &sign);
}

}  // namespace

MemoryAutomaton::MemoryAutomaton(const History& history, MemoryPointer memory,
                                 const EpisodeSample& sample)
    : MemoryAutomaton(history, std::move(memory)) {
  for (const auto& [percepts, count] : sample) {
    kernels::ThrowIfStopped();
    uint32_t state = kBeforeEpisode;
    for (const uint32_t percept : percepts) {
      const uint32_t taken = Take(state, percept, count);
      state = transitions_[taken].to;
    }
  }
}

uint32_t MemoryAutomaton::AddTransition(uint32_t from, uint32_t percept) {
  const uint32_t observation = (*history_)[percept].observation;
  const uint32_t before = from == kBeforeEpisode ? Memory::kEmpty : states_[from].content;
  const uint32_t content =
      (*history_)[percept].is_terminal ? Memory::kEmpty : memory_->Next(before, percept);
  const uint64_t hash = uint64_t{content} << 32 | observation;
  uint32_t to = state_ids_.Find(hash, [&](uint32_t id) {
    return states_[id].content == content && states_[id].observation == observation;
  });
  if (to == kNone && IsFull()) to = PlainState(observation);
  if (to == kNone) {
    to = static_cast<uint32_t>(states_.size());
    state_ids_.Insert(hash, to);
    states_.push_back({content, observation});
    plain_.resize(history_->ObservationCount(), kNone);
    if (plain_[observation] == kNone) plain_[observation] = to;
  }
  const auto id = static_cast<uint32_t>(transitions_.size());
  transition_ids_.Insert(uint64_t{from} << 32 | percept, id);
  transitions_.push_back({from, percept, to});
  return id;
}

std::string MemoryAutomaton::NameOf(uint32_t state) const {
  return fmt::format("{}#{}", history_->NameOf(states_[state].observation), state);
}

double PredictiveGain(const MemoryAutomaton& automaton) {
  const History& history = automaton.GetHistory();
  const size_t actions = history.Actions().size();
  const auto observation_of = [&](uint32_t state) -> uint64_t {
    return automaton.States()[state].observation;
  };
  std::unordered_map<uint64_t, uint64_t> outcomes;  // by the observation before and the percept
  std::vector<uint64_t> tries(history.ObservationCount() * actions);
  for (const auto& [from, percept, to, count] : automaton.Transitions()) {
    if (from == MemoryAutomaton::kBeforeEpisode) continue;
    outcomes[observation_of(from) << 32 | percept] += count;
    tries[observation_of(from) * actions + history[percept].action] += count;
  }

  // The weight of the prior is fitted too, as memory may settle an outcome or only tilt it.
  constexpr std::array kWeights{0.25, 2.0, 16.0, 128.0};
  std::array<double, kWeights.size()> gains{};
  std::vector<uint64_t> uncertain_tries(automaton.States().size() * actions);
  for (const auto& [from, percept, to, count] : automaton.Transitions()) {
    if (from == MemoryAutomaton::kBeforeEpisode) continue;
    const uint32_t action = history[percept].action;
    const double prior = static_cast<double>(outcomes[observation_of(from) << 32 | percept]) /
                         static_cast<double>(tries[observation_of(from) * actions + action]);
    if (prior == 1) continue;
    uncertain_tries[from * actions + action] += count;
    const double without_memory = static_cast<double>(count) * std::log(prior);
    for (size_t i = 0; i < gains.size(); ++i) {
      gains[i] += LogRisingFactorial(kWeights[i] * prior, count) - without_memory;
    }
  }
  for (const uint64_t count : uncertain_tries) {
    for (size_t i = 0; i < gains.size() && count > 0; ++i) {
      gains[i] -= LogRisingFactorial(kWeights[i], count);
    }
  }
  return std::ranges::max(gains);
}

}  // namespace shieldsmith
