// A Method for a task that has no table, so that states and labels are numbered as they are met.
// OnlineShield drives one in this way:
//
//   const AgentStep step = online.Encode(kind, action, state, label, reward, episode);
//   online.GetMethod().Observe(step, episode.progress, episode.learns);
//   episode.state = state;
//   online.Locate(episode);
#pragma once

#include <cstdint>
#include <string>
#include <unordered_map>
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

class OnlineMethod {
 public:
  // The arguments are those of OnlineShield. `settings` must outlive it.
  OnlineMethod(uint32_t actions, const ArmSettings& settings, const std::string& goal,
               uint64_t patience, uint64_t period);
  OnlineMethod(const OnlineMethod&) = delete;
  OnlineMethod& operator=(const OnlineMethod&) = delete;

  Method& GetMethod() { return method_; }
  const Method& GetMethod() const { return method_; }
  const OnlineVocabulary& GetVocabulary() const { return vocabulary_; }

  // Fixes the states of the experience, and their order. It must come before the first episode.
  void DeclareStates(const std::vector<uint64_t>& states);

  // The step that follows in `episode`. New states are numbered only if the episode learns.
  AgentStep Encode(AgentStep::Kind kind, uint32_t action, uint64_t state, std::string_view label,
                   double reward, const OnlineEpisode& episode);

  // Moves the episode's shield to the row for where it stands.
  void Locate(OnlineEpisode& episode) const;

  // An episode that starts to learn halfway needs numbers for where it stands.
  void SetLearning(OnlineEpisode& episode, bool learns);

 private:
  AgentStateId FindState(uint64_t state) const;
  AgentStateId NumberState(uint64_t state, bool adds);

  OnlineVocabulary vocabulary_;
  Method method_;
  std::unordered_map<uint64_t, uint32_t> states_;  // the experience's numbers, by the caller's
  bool has_declared_states_ = false;
};

}  // namespace shieldsmith
