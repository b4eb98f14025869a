#include "engine/online/online_shield.h"

#include <fmt/format.h>

#include <algorithm>

#include "engine/base/error.h"
#include "kernels/value_iteration.h"

namespace shieldsmith {

OnlineShield::OnlineShield(uint32_t action_count, ArmSettings settings, std::string goal,
                           uint64_t patience)
    : settings_(std::move(settings)),
      vocabulary_{action_count, Monitor(ParseFormula(settings_.spec)), std::move(goal)} {
  ParseCountSetting("the number of actions", std::to_string(action_count), 1, kMaxOnlineActions);
  if (settings_.model != ModelKind::kIoAlergia && settings_.model != ModelKind::kLayered) {
    throw InputError("the model must be ioalergia or layered");
  }
  model_ = settings_.model == ModelKind::kLayered
               ? MakeOnlineLayered(vocabulary_,
                                   vocabulary_.goal.empty() ? LayeredCounts::kNoPatience : patience)
               : MakeOnlineAlergia(vocabulary_, settings_.alergia_eps);
  See(0, std::string(kBeforeEpisode), false);
  Rebuild();
}

void OnlineShield::Begin(uint64_t state, const std::string& label) {
  monitor_state_ = 0;
  is_in_episode_ = true;
  model_->Begin(See(state, label, false), learns_);
}

OnlineShield::Verdict OnlineShield::Step(uint32_t action, uint64_t state, const std::string& label,
                                         bool is_final) {
  CheckAction(action);
  if (!is_in_episode_) throw InputError("a step needs an episode that has begun and not ended");
  is_in_episode_ = !is_final;
  const bool rebuild_is_due = model_->Step(action, See(state, label, is_final), learns_);
  return {IsViolated(), rebuild_is_due};
}

void OnlineShield::Offer(std::vector<uint8_t> is_available) {
  if (is_available.size() != vocabulary_.action_count) {
    throw InputError(fmt::format("the mask has {} entries, but there are {} actions",
                                 is_available.size(), vocabulary_.action_count));
  }
  offered_ = std::move(is_available);
  if (learns_ && is_in_episode_) model_->Offer(offered_);
}

void OnlineShield::Rebuild(Completion completion) {
  posed_ = model_->Pose(completion, learns_);
  const kernels::SafetyProblem* problem = &posed_.product.problem;
  values_ = std::move(kernels::SolveSimd({&problem, 1}, settings_.horizon).front());
  allowed_ = Permit(posed_, values_, settings_.lambda, settings_.keep_route);
}

std::vector<bool> OnlineShield::Mask() const {
  std::vector<bool> mask(vocabulary_.action_count);
  const kernels::IndexRange choices = CurrentChoices();
  const uint32_t first = *choices.begin();
  // The shield was built around its safest action, which may not be available now.
  const bool is_restricted = !offered_.empty() && !choices.empty();
  const double bar =
      is_restricted ? settings_.lambda * values_[first + SafestAvailable(choices)] : 0;
  for (uint32_t action = 0; action < mask.size(); ++action) {
    mask[action] = IsAvailable(action) && (choices.empty() || allowed_[first + action] != 0 ||
                                           (is_restricted && values_[first + action] >= bar));
  }
  return mask;
}

uint32_t OnlineShield::Correct(uint32_t action) const {
  CheckAction(action);
  if (Mask()[action]) return action;
  const uint32_t safest = SafestAvailable(CurrentChoices());
  return IsAvailable(safest) ? safest : action;
}

std::vector<std::string> OnlineShield::UnseenPropositions() const {
  return Monitor(ParseFormula(settings_.spec), labels_).UnknownPropositions();
}

// In a state without choices all actions are alike.
uint32_t OnlineShield::SafestAvailable(kernels::IndexRange choices) const {
  const auto rank = [&](uint32_t action) {
    return std::pair(IsAvailable(action), choices.empty() ? 1 : values_[*choices.begin() + action]);
  };
  uint32_t safest = 0;
  for (uint32_t action = 1; action < vocabulary_.action_count; ++action) {
    if (rank(action) > rank(safest)) safest = action;
  }
  return safest;
}

OnlineEvent OnlineShield::See(uint64_t state, const std::string& label, bool is_final) {
  // The same label means something else where the episode ends. The formula cannot tell.
  const std::string name = is_final ? label + "__\n" : label;
  if (!vocabulary_.labels.Contains(name)) {
    vocabulary_.monitor.AddLabel(label);
    labels_.push_back(label);
    if (is_final) vocabulary_.final_labels.push_back(vocabulary_.labels.Size());
  }
  offered_.clear();
  const uint32_t index = vocabulary_.labels.Intern(name);
  monitor_state_ = vocabulary_.monitor.Next(monitor_state_, index);
  return {state, index, monitor_state_, is_final,
          is_final && std::ranges::count(PropositionsOf(label), vocabulary_.goal) > 0};
}

void OnlineShield::CheckAction(uint32_t action) const {
  if (action < vocabulary_.action_count) return;
  throw InputError(fmt::format("there is no action {} among {}", action, vocabulary_.action_count));
}

kernels::IndexRange OnlineShield::CurrentChoices() const {
  return posed_.product.problem.graph.Choices(model_->Locate());
}

}  // namespace shieldsmith
