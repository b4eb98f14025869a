// A Method for a task that has no table, so that states and labels are numbered as they are met.
// OnlineShield and SimulatorRun drive one in this way:
//
//   const AgentStep step = online.Encode(kind, action, state, label, reward, episode);
//   online.GetMethod().Observe(step, episode.progress, episode.learns);
//   episode.state = state;
//   online.Locate(episode);
#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "engine/method/method.h"
#include "engine/online/online_vocabulary.h"
#include "engine/online/shield_runtime.h"

namespace shieldsmith {

// The running episode of one environment.
struct OnlineEpisode {
  bool IsRunning() const { return progress.last.kind != AgentStep::kLast; }

  ShieldRuntime shield;
  EpisodeProgress progress{};
  uint64_t state = 0;  // the caller's own number for it
  bool learns = true;
};

struct OnlineTask {
  std::vector<std::string> actions;
  std::string goal;  // the proposition of a solved task, or empty
  uint64_t patience;
  uint64_t period;
  uint64_t seed = 0;

  // For a simulator's run: the most states. Its steps have numbered states even if no part reads
  // the experience, and its observations have names that files can hold.
  uint32_t simulated_states = 0;
};

class OnlineMethod {
 public:
  // Beside an outside agent, this ends the name of each observation that ends an episode. No label
  // has it, so it can be taken off again.
  static constexpr std::string_view kEndMark = "__\n";

  // `settings` must outlive it.
  OnlineMethod(const ArmSettings& settings, const OnlineTask& task,
               const kernels::Backend& backend);
  OnlineMethod(const OnlineMethod&) = delete;
  OnlineMethod& operator=(const OnlineMethod&) = delete;

  Method& GetMethod() { return method_; }
  const Method& GetMethod() const { return method_; }
  OnlineVocabulary& GetVocabulary() { return vocabulary_; }

  // The caller's own number for each state that has been numbered.
  const std::vector<uint64_t>& States() const { return states_; }

  // Fixes the states of the experience, and their order. It must come before the first episode.
  void DeclareStates(const std::vector<uint64_t>& states);

  // Forgets the states and all that was learned, as in Method::Restart. Labels keep their numbers.
  void Restart();

  // The step that follows in `episode`. New states are numbered only if the episode learns.
  AgentStep Encode(AgentStep::Kind kind, uint32_t action, uint64_t state, std::string_view label,
                   double reward, const OnlineEpisode& episode);

  // Moves the episode's shield to the row for where it stands.
  void Locate(OnlineEpisode& episode) const;

  // An episode that starts to learn halfway needs numbers for where it stands.
  void SetLearning(OnlineEpisode& episode, bool learns);

 private:
  AgentStateId FindState(uint64_t state) const;
  void AddState(uint64_t state);
  AgentStateId NumberState(uint64_t state, bool adds);

  OnlineVocabulary vocabulary_;
  Method method_;
  bool numbers_states_;
  std::vector<uint64_t> states_;
  IdTable state_numbers_;
  bool has_declared_states_ = false;
};

}  // namespace shieldsmith
