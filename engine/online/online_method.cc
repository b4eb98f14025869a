#include "engine/online/online_method.h"

#include "engine/base/error.h"

namespace shieldsmith {

OnlineMethod::OnlineMethod(uint32_t actions, const ArmSettings& settings, const std::string& goal,
                           uint64_t patience, uint64_t period)
    : vocabulary_(actions, ParseFormula(settings.spec), goal),
      method_({.settings = settings,
               .vocabulary = vocabulary_.GetVocabulary(),
               .monitor = vocabulary_.SpecMonitor(),
               .backend = kernels::SimdBackend(),
               .patience = goal.empty() ? kNoPatience : patience},
              period) {
  if (method_.Parts().reads_experience) method_.GetExperience().GrowTo(1);
}

void OnlineMethod::DeclareStates(const std::vector<uint64_t>& states) {
  if (!states_.empty()) throw InputError("states can only be declared before the first episode");
  for (const uint64_t state : states) states_.emplace(state, states_.size());
  has_declared_states_ = true;
  if (method_.Parts().reads_experience) method_.GetExperience().GrowTo(states_.size());
}

// A state without a number gets the one after the last, which stands for all unseen states.
AgentStateId OnlineMethod::FindState(uint64_t state) const {
  const auto known = states_.find(state);
  return AgentStateId(known != states_.end() ? known->second : states_.size());
}

AgentStateId OnlineMethod::NumberState(uint64_t state, bool adds) {
  if (!method_.Parts().reads_experience) return {};
  const AgentStateId number = FindState(state);
  if (number < states_.size()) return number;
  if (has_declared_states_) {
    throw InputError("the agent is in a state outside its observation space");
  }
  if (adds) {
    states_.emplace(state, number);
    method_.GetExperience().GrowTo(number + 2);
  }
  return number;
}

AgentStep OnlineMethod::Encode(AgentStep::Kind kind, uint32_t action, uint64_t state,
                               std::string_view label, double reward,
                               const OnlineEpisode& episode) {
  const AgentStateId number = NumberState(state, episode.learns);
  AgentStep step = vocabulary_.Report(kind, action, state, label, episode.learns);
  step.state = number;
  step.reward = reward;
  AddVerdict(step, vocabulary_.SpecMonitor(), episode.progress.last.monitor_state);
  return step;
}

void OnlineMethod::Locate(OnlineEpisode& episode) const {
  AgentStep& last = episode.progress.last;
  episode.progress.familiar_place = last.place == Place::kUnknown && episode.IsRunning()
                                        ? vocabulary_.FirstPlaceOf(episode.state)
                                        : last.place;
  // Other episodes may have numbered states since this one's last step.
  if (!episode.learns && method_.Parts().reads_experience) last.state = FindState(episode.state);
  episode.shield.MoveTo(method_.Locate(episode.progress, episode.shield.Installed()));
}

void OnlineMethod::SetLearning(OnlineEpisode& episode, bool learns) {
  episode.learns = learns;
  if (!episode.IsRunning()) return;
  AgentStep& last = episode.progress.last;
  last.place = vocabulary_.PlaceOf(episode.state, last.observation, learns);
  last.state = NumberState(episode.state, learns);
}

}  // namespace shieldsmith
