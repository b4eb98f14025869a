#include "engine/online/online_shield.h"

#include <fmt/format.h>

#include <algorithm>

#include "engine/base/error.h"
#include "engine/online/online_method.h"

namespace shieldsmith {
namespace {

ArmSettings CheckedForOutside(ArmSettings settings) {
  const ArmParts parts(settings);
  if (parts.rule == nullptr || (parts.estimator != nullptr && !parts.learns_model)) {
    throw InputError("the model must be ioalergia or layered, or another one that learns");
  }
  if (settings.rebuild == Rebuild::kPaced) throw InputError("rebuilds are paced only in a sweep");
  settings.agent_entry.reset();
  return settings;
}

std::vector<std::string> NumberedActions(uint32_t count) {
  std::vector<std::string> actions(count);
  for (uint32_t action = 0; action < count; ++action) actions[action] = std::to_string(action);
  return actions;
}

}  // namespace

OnlineShield::OnlineShield(uint32_t action_count, ArmSettings settings, const std::string& goal,
                           uint64_t patience, uint64_t period)
    : settings_(CheckedForOutside(std::move(settings))),
      action_count_(ParseCountSetting("the number of actions", std::to_string(action_count), 1,
                                      kMaxOnlineActions)),
      online_(std::make_unique<OnlineMethod>(
          settings_,
          OnlineTask{NumberedActions(action_count), goal, patience, std::max<uint64_t>(period, 1)},
          kernels::SimdBackend())),
      episodes_{{ShieldRuntime(settings_, action_count)}} {
  Rebuild();
}

OnlineShield::~OnlineShield() = default;

size_t OnlineShield::AddEnvironment() {
  episodes_.push_back({ShieldRuntime(settings_, action_count_)});
  episodes_.back().shield.Enforce(certificate_, BudgetRunner::kUnknown);
  InstallIn(episodes_.back());
  return episodes_.size() - 1;
}

void OnlineShield::DeclareStates(const std::vector<uint64_t>& states) {
  online_->DeclareStates(states);
  Rebuild();
}

void OnlineShield::Begin(uint64_t state, const std::string& label, size_t env) {
  OnlineEpisode& episode = episodes_.at(env);
  const AgentStep start = online_->Encode(AgentStep::kStart, 0, state, label, 0, episode);
  episode.shield.Begin(CertifiedState(state), label);
  Observe(episode, start, state);
  Method& method = online_->GetMethod();
  due_ = episode.learns ? method.DueBetweenEpisodes() : Schedule::Due::kNo;
  if (episode.learns) method.GetSchedule().NoteTraining(1, 0);
}

OnlineShield::Verdict OnlineShield::Step(uint32_t action, uint64_t state, const std::string& label,
                                         bool is_final, size_t env, double reward) {
  CheckAction(action);
  OnlineEpisode& episode = episodes_.at(env);
  if (!episode.IsRunning()) {
    throw InputError("a step needs an episode that has begun and not ended");
  }
  const AgentStep::Kind kind = is_final ? AgentStep::kLast : AgentStep::kOrdinary;
  const AgentStep step = online_->Encode(kind, action, state, label, reward, episode);
  episode.shield.Spend(action, CertifiedState(state), label);
  const bool is_news = Observe(episode, step, state);

  Method& method = online_->GetMethod();
  if (episode.learns) method.GetSchedule().NoteTraining(0, 1);
  if (episode.learns && is_news && step.violates) method.GetSchedule().NoteNews();
  due_ = method.GetSchedule().WithinEpisode();
  return {.violated = step.violates, .rebuild_is_due = is_news && !method.Parts().keeps_traces};
}

bool OnlineShield::Observe(OnlineEpisode& episode, const AgentStep& step, uint64_t state) {
  const bool is_news = online_->GetMethod().Observe(step, episode.progress, episode.learns);
  episode.state = state;
  online_->Locate(episode);
  return is_news;
}

void OnlineShield::Offer(std::vector<uint8_t> is_available, size_t env) {
  if (is_available.size() != action_count_) {
    throw InputError(fmt::format("the mask has {} entries, but there are {} actions",
                                 is_available.size(), action_count_));
  }
  OnlineEpisode& episode = episodes_.at(env);
  episode.shield.Offer(is_available);
  if (episode.learns && episode.IsRunning()) {
    online_->GetMethod().Offer(episode.progress, is_available);
  }
}

void OnlineShield::SetLearning(bool learns, size_t env) {
  online_->SetLearning(episodes_.at(env), learns);
  InstallIn(episodes_[env]);
}

void OnlineShield::Rebuild(Completion completion) {
  std::vector<const EpisodeProgress*> running;
  for (const OnlineEpisode& episode : episodes_) running.push_back(&episode.progress);
  online_->GetMethod().Learn(running);
  due_ = Schedule::Due::kNo;
  completion_ = completion;
  // All shields are solved before any is installed, so that an error leaves the old ones.
  decltype(masks_) solved;
  std::shared_ptr<const Masks> for_training;
  for (const OnlineEpisode& episode : episodes_) {
    std::shared_ptr<const Masks>& masks = solved[episode.learns ? 1 : 0];
    if (!masks) masks = Solve(episode.learns, for_training);
  }
  masks_ = std::move(solved);
  certificate_.reset();
  for (OnlineEpisode& episode : episodes_) {
    episode.shield.Enforce(nullptr, BudgetRunner::kUnknown);
    InstallIn(episode);
  }
}

// A rule without a stricter shield falls back on `for_training`, which is solved here if it is
// null.
std::shared_ptr<const Masks> OnlineShield::Solve(bool learns,
                                                 std::shared_ptr<const Masks>& for_training) {
  Method& method = online_->GetMethod();
  const bool is_conservative = completion_ == Completion::kSink;
  if (is_conservative || !learns) {
    const Use use = !is_conservative ? Use::kFrozen
                    : learns         ? Use::kConservative
                                     : Use::kFrozenConservative;
    if (std::optional<Masks> stricter = method.Solve(use)) {
      return std::make_shared<const Masks>(std::move(*stricter));
    }
  }
  if (!for_training) {
    for_training = std::make_shared<const Masks>(method.Solve(Use::kTraining).value());
  }
  return for_training;
}

void OnlineShield::InstallIn(OnlineEpisode& episode) {
  std::shared_ptr<const Masks>& masks = masks_[episode.learns ? 1 : 0];
  std::shared_ptr<const Masks> for_training = masks_[1];
  if (!masks) masks = Solve(episode.learns, for_training);
  episode.shield.Install(masks);
  online_->Locate(episode);
}

void OnlineShield::Enforce(std::shared_ptr<const BudgetRunner> certificate,
                           const std::vector<std::string>& state_names) {
  if (certificate->Shield().actions.size() != action_count_) {
    throw InputError("the certificate is for other actions");
  }
  certificate_ = std::move(certificate);
  certified_states_.clear();
  for (const std::string& name : state_names) {
    certified_states_.push_back(certificate_->FindState(name));
  }
  for (OnlineEpisode& episode : episodes_) {
    episode.shield.Enforce(certificate_, CertifiedState(episode.state));
    online_->Locate(episode);
  }
}

uint32_t OnlineShield::CertifiedState(uint64_t state) const {
  return state < certified_states_.size() ? certified_states_[state] : BudgetRunner::kUnknown;
}

bool OnlineShield::IsViolated(size_t env) const { return episodes_.at(env).progress.last.violates; }

bool OnlineShield::KnowsState(size_t env) const {
  const ShieldRuntime& shield = episodes_.at(env).shield;
  if (certificate_) return shield.IsKnownToCertificate();
  return online_->GetMethod().Counts() == nullptr || shield.Row() != StepCounts::kUnexplored;
}

std::vector<bool> OnlineShield::Mask(size_t env) const {
  std::vector<uint8_t> mask(action_count_);
  WriteMask(mask, env);
  return {mask.begin(), mask.end()};
}

bool OnlineShield::WriteMask(std::span<uint8_t> mask, size_t env, bool explores) const {
  return episodes_.at(env).shield.WriteMask(mask, explores);
}

uint32_t OnlineShield::Correct(uint32_t action, size_t env) const {
  CheckAction(action);
  return episodes_.at(env).shield.Correct(action);
}

std::vector<double> OnlineShield::Risks(size_t env) const {
  return episodes_.at(env).shield.Risks();
}

double OnlineShield::Slack(size_t env) const { return episodes_.at(env).shield.Slack(); }

std::shared_ptr<const Experience> OnlineShield::Seen() const {
  return online_->GetMethod().GetExperience().shared_from_this();
}

bool OnlineShield::HadEmptyMask() const { return online_->GetMethod().HadEmptyMask(); }

bool OnlineShield::HasGivenUp() const {
  const Estimator* estimator = online_->GetMethod().GetEstimator();
  return settings_.keep_route && estimator != nullptr && estimator->HasGivenUp();
}

double OnlineShield::NeededRisk() const {
  const Method& method = online_->GetMethod();
  if (!method.Parts().has_budget) return 0;
  return method.NeededRisk(*method.GetRule()->Build(method.GetExperience()).budget);
}

Mdp OnlineShield::Model() const {
  const Method& method = online_->GetMethod();
  if (method.GetEstimator() == nullptr) throw InputError("this shield has no model");
  Mdp model = method.GetEstimator()->Describe();
  if (method.Parts().keeps_traces) model = WithoutRoot(model);
  for (std::string& label : model.labels) {
    if (label.ends_with(OnlineMethod::kEndMark)) {
      label.resize(label.size() - OnlineMethod::kEndMark.size());
    }
  }
  return model;
}

std::vector<std::string> OnlineShield::UnseenPropositions() const {
  const std::vector<std::string>& labels = online_->GetVocabulary().Labels();
  return Monitor(ParseFormula(settings_.spec), labels).UnknownPropositions();
}

void OnlineShield::CheckAction(uint32_t action) const {
  if (action < action_count_) return;
  throw InputError(fmt::format("there is no action {} among {}", action, action_count_));
}

}  // namespace shieldsmith
