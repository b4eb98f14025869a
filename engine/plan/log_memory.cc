#include "engine/plan/log_memory.h"

#include <fmt/format.h>

#include <algorithm>

#include "engine/method/agent_memory.h"
#include "engine/plan/tested_plan.h"

namespace shieldsmith {
namespace {

// Has the memory read an episode, and returns its states.
std::vector<uint32_t> Remember(const StepLog& log, const StepLog::Episode& episode,
                               AgentMemory& memory) {
  if (episode.IsFragment()) {
    throw InputError(fmt::format(
        "line {}: the episode's first steps are missing, so its memory is unknown", episode.line));
  }
  std::vector<uint32_t> states;
  for (const StepLog::Arrival& to : episode.arrivals) {
    const bool is_start = states.empty();
    const Perceived step{is_start ? Perceived::kStart : to.action, to.state, log.labels[to.label],
                         is_start ? 0 : to.reward};
    states.push_back(memory
                         .Train(is_start ? MemoryAutomaton::kBeforeEpisode : states.back(), step,
                                Arrival::kNoKey, kernels::kEveryAction,
                                &to == &episode.arrivals.back())
                         .state);
  }
  return states;
}

}  // namespace

std::pair<StepLog, NamedMemory> WithMemory(const StepLog& log, const ArmSettings& settings) {
  constexpr int kLearnings = 4;  // as the fit of beliefs improves with each
  AgentMemory memory(
      settings, 0, log.actions.List(),
      [&](uint64_t state) { return log.states[static_cast<uint32_t>(state)]; }, nullptr);
  for (size_t index = 0; index < log.episodes.size() && memory.Learns(); ++index) {
    if (!IsHeldOut(index)) Remember(log, log.episodes[index], memory);
  }
  for (int i = 0; i < kLearnings && memory.GetHistory().EpisodeCount() > 0; ++i) {
    memory.RelearnNow();
  }

  StepLog remembered = log;
  for (StepLog::Episode& episode : remembered.episodes) {
    const std::vector<uint32_t> states = Remember(log, episode, memory);
    for (size_t i = 0; i < states.size(); ++i) episode.arrivals[i].state = states[i];
  }
  NamedMemory named(memory.Automaton());
  remembered.states = {};
  remembered.final_states.clear();
  for (const NamedMemory::State& state : named.states) {
    remembered.states.Intern(state.name);
    if (std::ranges::count(log.final_states, state.observation) > 0) {
      remembered.final_states.push_back(state.name);
    }
  }
  return {std::move(remembered), std::move(named)};
}

}  // namespace shieldsmith
