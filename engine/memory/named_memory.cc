#include "engine/memory/named_memory.h"

#include <map>

#include "engine/memory/automaton.h"

namespace shieldsmith {

NamedMemory::NamedMemory(const MemoryAutomaton& automaton) : kind(automaton.GetMemory().Kind()) {
  const History& history = automaton.GetHistory();
  std::map<uint32_t, uint32_t> places;
  for (uint32_t state = 0; state < automaton.States().size(); ++state) {
    const auto [content, observation, visits, unused] = automaton.States()[state];
    const auto [place, is_new] = places.try_emplace(content, contents.size());
    if (is_new) contents.push_back(automaton.GetMemory().Describe(content));
    states.push_back({automaton.NameOf(state), history.NameOf(observation), place->second,
                      automaton.PlainState(observation) == state, visits});
  }
  std::vector<std::string> outcomes(history.OutcomeCount());
  for (const auto& [from, id, to, count] : automaton.Transitions()) {
    const Percept& percept = history[id];
    if (percept.is_terminal) continue;
    std::string& outcome = outcomes[percept.outcome];
    if (outcome.empty()) outcome = history.DescribeOutcome(percept);
    const bool is_start = from == MemoryAutomaton::kBeforeEpisode;
    transitions.push_back(
        {is_start ? std::nullopt : std::optional(from),
         is_start ? "" : history.Actions()[percept.action], history.Labels()[percept.label],
         percept.pooled > 0 ? std::nullopt : std::optional(percept.reward), to, outcome, count});
  }
}

}  // namespace shieldsmith
