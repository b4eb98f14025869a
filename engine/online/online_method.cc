#include "engine/online/online_method.h"

#include "engine/base/error.h"

namespace shieldsmith {

OnlineMethod::OnlineMethod(const ArmSettings& settings, const OnlineTask& task,
                           const kernels::Backend& backend)
    : vocabulary_(task.actions, ParseFormula(settings.spec), task.goal,
                  std::string(task.simulated_states > 0 ? "__end" : kEndMark),
                  task.simulated_states > 0 ? "_" : ""),
      method_({.settings = settings,
               .vocabulary = vocabulary_.GetVocabulary(),
               .monitor = vocabulary_.SpecMonitor(),
               .backend = backend,
               .seed = task.seed,
               .patience = task.goal.empty() ? kNoPatience : task.patience,
               .states = task.simulated_states},
              task.period),
      numbers_states_(method_.Parts().reads_experience || task.simulated_states > 0) {
  if (method_.Parts().reads_experience) method_.GetExperience().GrowTo(1);
}

void OnlineMethod::DeclareStates(const std::vector<uint64_t>& states) {
  if (!states_.empty()) throw InputError("states can only be declared before the first episode");
  for (const uint64_t state : states) {
    if (FindState(state) == states_.size()) AddState(state);
  }
  has_declared_states_ = true;
  if (method_.Parts().reads_experience) method_.GetExperience().GrowTo(states_.size());
}

void OnlineMethod::Restart() {
  states_.clear();
  state_numbers_ = {};
  vocabulary_.ForgetStates();
  method_.Restart();
  if (method_.Parts().reads_experience) method_.GetExperience().GrowTo(1);
}

// A state without a number gets the one after the last, which stands for all unseen states.
AgentStateId OnlineMethod::FindState(uint64_t state) const {
  const uint32_t known =
      state_numbers_.Find(state, [&](uint32_t number) { return states_[number] == state; });
  return AgentStateId(known != IdTable::kNone ? known : states_.size());
}

void OnlineMethod::AddState(uint64_t state) {
  state_numbers_.Insert(state, static_cast<uint32_t>(states_.size()));
  states_.push_back(state);
}

AgentStateId OnlineMethod::NumberState(uint64_t state, bool adds) {
  if (!numbers_states_) return {};
  const AgentStateId number = FindState(state);
  if (number < states_.size()) return number;
  if (has_declared_states_) {
    throw InputError("the agent is in a state outside its observation space");
  }
  if (adds) {
    AddState(state);
    if (method_.Parts().reads_experience) method_.GetExperience().GrowTo(number + 2);
  }
  return number;
}

AgentStep OnlineMethod::Encode(AgentStep::Kind kind, uint32_t action, uint64_t state,
                               std::string_view label, double reward,
                               const OnlineEpisode& episode) {
  const AgentStateId number = NumberState(state, episode.learns);
  const bool is_final = kind == AgentStep::kLast;
  const uint32_t observation = vocabulary_.ObservationOf(label, is_final);
  AgentStep step{.action = action,
                 .kind = kind,
                 .observation = observation,
                 .place = Place::kUnknown,  // only a model needs places
                 .symbol = vocabulary_.SymbolOf(action, observation),
                 .state = number,
                 .reward = reward};
  if (method_.Parts().learns_model) {
    step.place = vocabulary_.PlaceOf(state, observation, episode.learns && !is_final);
  }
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
