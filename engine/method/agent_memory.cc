#include "engine/method/agent_memory.h"

#include <cmath>

#include "engine/method/arm_parts.h"

namespace shieldsmith {

bool HasMemory(const ArmSettings& settings, const Monitor& monitor) {
  return settings.memory_entry ||
         (ArmParts(settings).agent->sees_monitor && !monitor.IsInvariant());
}

AgentMemory::AgentMemory(const ArmSettings& settings, uint64_t seed,
                         std::vector<std::string> actions,
                         std::function<std::string(uint64_t)> name_of, Simulator* simulator)
    : history_(std::move(actions), std::move(name_of)),
      reads_rewards_(settings.memory_entry != nullptr),
      learns_(settings.memory_entry && settings.memory_entry->learns),
      learner_(settings.memory_entry
                   ? settings.memory_entry->make({settings, history_, seed, simulator})
                   : std::make_unique<MemoryLearner>()),
      monitor_(MonitorMemory(history_, ParseFormula(settings.spec))),
      automaton_(history_, BothMemories(learner_->First(), monitor_)) {}

Perceived AgentMemory::AsRead(Perceived step) const {
  if (!reads_rewards_) step.reward = std::nan("");
  return step;
}

AgentMemory::Position AgentMemory::Train(uint32_t from, const Perceived& step, uint32_t key,
                                         kernels::ActionSet available, bool is_last) {
  constexpr uint32_t kMostKeys = 1 << 24;
  uint32_t percept = PerceptOfKey(key);
  if (percept == History::kNone) {
    percept = history_.Intern(AsRead(step));
    if (key < kMostKeys && (history_[percept].pooled == 0 || !reads_rewards_)) {
      percept_of_key_.resize(std::max<size_t>(percept_of_key_.size(), key + 1), History::kNone);
      percept_of_key_[key] = percept;
    }
  }
  history_.NoteAvailable(percept, available);
  if (learns_) history_.Add(percept, is_last);
  return Retake(from, percept);
}

AgentMemory::Position AgentMemory::Follow(uint32_t from, const Perceived& step,
                                          uint32_t key) const {
  const uint32_t keyed = PerceptOfKey(key);
  const uint32_t known =
      automaton_.Find(from, keyed != History::kNone ? keyed : history_.Find(AsRead(step)));
  if (known != MemoryAutomaton::kNone) return {automaton_.Transitions()[known].to, known};
  return {automaton_.PlainState(history_.FindObservation(step.observation))};
}

std::optional<MemoryAutomaton> AgentMemory::Relearn() {
  if (history_.EpisodeCount() < next_relearning_) return std::nullopt;
  return RelearnNow();
}

std::optional<MemoryAutomaton> AgentMemory::RelearnNow() {
  next_relearning_ = history_.EpisodeCount() * 8 / 5;
  const MemoryPointer memory = learner_->Relearn();
  if (!memory) return std::nullopt;
  return std::exchange(automaton_, {history_, BothMemories(memory, monitor_)});
}

}  // namespace shieldsmith
