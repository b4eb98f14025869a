// An arm's memory, with the spec's monitor, as one run or one log uses it:
//
//   state = memory.Train(state, step, ...).state;  // for each start and step
//   if (auto old = memory.Relearn()) ...            // between episodes: replay them all
#pragma once

#include <memory>
#include <optional>
#include <vector>

#include "engine/memory/automaton.h"
#include "engine/method/registry.h"

namespace shieldsmith {

// Whether the agent's state includes more than the observation. `monitor` is of the arm's spec.
bool HasMemory(const ArmSettings& settings, const Monitor& monitor);

class AgentMemory {
 public:
  struct Position {
    uint32_t state = MemoryAutomaton::kBeforeEpisode;  // or kNone for a new observation
    uint32_t transition = MemoryAutomaton::kNone;      // if training has taken it
  };

  // `name_of` names an observation, and `simulator` is only handed to a user's memory.
  AgentMemory(const ArmSettings& settings, uint64_t seed, std::vector<std::string> actions,
              std::function<std::string(uint64_t)> name_of, Simulator* simulator);
  AgentMemory(const AgentMemory&) = delete;
  AgentMemory& operator=(const AgentMemory&) = delete;

  // `key` is as in Arrival. Only training founds states. Elsewhere a step that training has not
  // taken leads to the plain state of its observation, as it does in an exported policy.
  Position Train(uint32_t from, const Perceived& step, uint32_t key, kernels::ActionSet available,
                 bool is_last);
  Position Follow(uint32_t from, const Perceived& step, uint32_t key) const;

  // Relearns the memory whenever the episodes have grown by 60%. If it changes, this returns the
  // old automaton, and the new one is empty until Retake has been given all episodes.
  std::optional<MemoryAutomaton> Relearn();
  std::optional<MemoryAutomaton> RelearnNow();

  Position Retake(uint32_t from, uint32_t percept) {
    const uint32_t taken = automaton_.Take(from, percept);
    return {automaton_.Transitions()[taken].to, taken};
  }

  bool Learns() const { return learns_; }
  const History& GetHistory() const { return history_; }
  const MemoryAutomaton& Automaton() const { return automaton_; }

 private:
  Perceived AsRead(Perceived step) const;
  uint32_t PerceptOfKey(uint32_t key) const {
    return key < percept_of_key_.size() ? percept_of_key_[key] : History::kNone;
  }

  History history_;
  bool reads_rewards_;  // the monitor alone does not
  bool learns_;
  std::unique_ptr<MemoryLearner> learner_;
  MemoryPointer monitor_;
  MemoryAutomaton automaton_;
  std::vector<uint32_t> percept_of_key_;
  size_t next_relearning_ = 100;  // in episodes
};

}  // namespace shieldsmith
