#include "engine/online/online_shield.h"

#include <fmt/format.h>

#include <algorithm>

#include "engine/base/error.h"

namespace shieldsmith {
namespace {

ArmSettings CheckedForOutside(ArmSettings settings) {
  if (settings.TheRule() == nullptr ||
      (settings.TheEstimator() != nullptr && !settings.LearnsAModel())) {
    throw InputError("the model must be ioalergia or layered, or another one that learns");
  }
  settings.agent_entry.reset();
  if (settings.rebuild == Rebuild::kPaced) {
    throw InputError("rebuilds are paced only in a sweep");
  }
  return settings;
}

}  // namespace

OnlineShield::OnlineShield(uint32_t action_count, ArmSettings settings, const std::string& goal,
                           uint64_t patience, uint64_t period)
    : settings_(CheckedForOutside(std::move(settings))),
      action_count_(ParseCountSetting("the number of actions", std::to_string(action_count), 1,
                                      kMaxOnlineActions)),
      vocabulary_(action_count, ParseFormula(settings_.spec), goal),
      method_({settings_, vocabulary_.Terms(), vocabulary_.Judge(), kernels::SimdBackend(), 0,
               goal.empty() ? kNoPatience : patience},
              std::max<uint64_t>(period, 1)) {
  if (Experience* seen = method_.Seen()) seen->GrowTo(1);
  Rebuild();
}

void OnlineShield::DeclareStates(const std::vector<uint64_t>& states) {
  if (!rows_.empty()) throw InputError("states can only be declared before the first episode");
  for (const uint64_t state : states) rows_.emplace(state, rows_.size());
  has_declared_states_ = true;
  if (Experience* seen = method_.Seen()) seen->GrowTo(rows_.size());
  Rebuild();
}

uint32_t OnlineShield::RowOf(uint64_t state, bool adds) {
  if (const auto known = rows_.find(state); known != rows_.end()) return known->second;
  if (has_declared_states_) {
    throw InputError("the agent is in a state outside its observation space");
  }
  const auto row = static_cast<uint32_t>(rows_.size());
  if (adds) {
    rows_.emplace(state, row);
    method_.Seen()->GrowTo(row + 2);
  }
  return row;
}

size_t OnlineShield::AddWalker() {
  walkers_.emplace_back();
  MeetPlan(walkers_.back());
  return walkers_.size() - 1;
}

void OnlineShield::Begin(uint64_t state, const std::string& label, size_t walker) {
  Walker& starter = walkers_.at(walker);
  starter.monitor_state = 0;
  starter.steps = 0;
  starter.spending.slack = starter.start_slack;
  if (certificate_) starter.spending = certificate_->Begin(CertifiedState(state), label);
  Take(starter, AgentStep::kStart, 0, state, label, 0);
  due_ = starter.learns ? method_.DueBetweenEpisodes() : Schedule::Due::kNo;
  if (starter.learns) method_.TheSchedule().NoteTraining(1, 0);
}

OnlineShield::Verdict OnlineShield::Step(uint32_t action, uint64_t state, const std::string& label,
                                         bool is_final, size_t walker, double reward) {
  CheckAction(action);
  Walker& spender = walkers_.at(walker);
  if (!spender.is_in_episode) {
    throw InputError("a step needs an episode that has begun and not ended");
  }
  if (certificate_) {
    spender.spending = certificate_->Step(spender.spending, action, CertifiedState(state), label);
  } else if (!spender.costs.empty()) {
    spender.spending.slack = kernels::SlackAfter(spender.spending.slack, spender.costs[action]);
  }
  ++spender.steps;
  const AgentStep::Kind kind = is_final ? AgentStep::kLast : AgentStep::kOrdinary;
  const bool has_news = Take(spender, kind, action, state, label, reward);
  Schedule& schedule = method_.TheSchedule();
  if (spender.learns) schedule.NoteTraining(0, 1);
  if (spender.learns && has_news && IsViolated(walker)) schedule.NoteNews();
  due_ = schedule.WithinEpisode();
  return {IsViolated(walker), has_news && !keeps_traces_};
}

bool OnlineShield::Take(Walker& walker, AgentStep::Kind kind, uint32_t action, uint64_t state,
                        const std::string& label, double reward) {
  Experience* const seen = method_.Seen();
  const uint32_t row = seen != nullptr ? RowOf(state, walker.learns) : 0;
  const AgentStep step = vocabulary_.Report(kind, action, state, label, walker.learns);
  Estimator* const estimator = method_.TheEstimator();
  bool has_news =
      estimator != nullptr && estimator->Observe({&step, 1}, walker.trail, walker.learns);
  walker.monitor_state = vocabulary_.Judge().Next(walker.monitor_state, step.observation);
  if (seen != nullptr && walker.learns) {
    seen->NoteLabel(row, label);
    if (kind == AgentStep::kStart) {
      seen->AddStart(row);
    } else {
      has_news |=
          seen->Add({RowOf(walker.state, true), action, reward, row, kind == AgentStep::kLast,
                     walker.monitor_state == vocabulary_.Judge().Violated()});
    }
  }
  walker.state = state;
  walker.is_in_episode = kind != AgentStep::kLast;
  walker.offered.clear();
  Locate(walker);
  return has_news;
}

void OnlineShield::Locate(Walker& walker) {
  Trail& trail = walker.trail;
  trail.familiar_place = trail.last.place == Place::kUnknown && walker.is_in_episode
                             ? vocabulary_.FirstPlaceOf(walker.state)
                             : trail.last.place;
  if (const Estimator* estimator = method_.TheEstimator()) {
    walker.posed_state = estimator->Locate(trail);
  } else {  // a state that is newer than the masks takes their last row
    const auto last = static_cast<uint32_t>(PlanOf(walker).allowed.size() / action_count_ - 1);
    const auto known = rows_.find(walker.state);
    walker.posed_state = known == rows_.end() ? last : std::min(known->second, last);
  }
  if (certificate_) {
    walker.costs = certificate_->Costs(walker.spending);
  } else if (const std::optional<Budget>& budget = PlanOf(walker).budget) {
    const uint32_t steps_left = settings_.max_steps - std::min(walker.steps, settings_.max_steps);
    const float* costs = budget->table.CostsOf(walker.posed_state, steps_left);
    walker.costs.assign(costs, costs + action_count_);
  }
}

uint32_t OnlineShield::CertifiedState(uint64_t state) const {
  return state < certified_states_.size() ? certified_states_[state] : BudgetRunner::kUnknown;
}

void OnlineShield::Offer(std::vector<uint8_t> is_available, size_t walker) {
  if (is_available.size() != action_count_) {
    throw InputError(fmt::format("the mask has {} entries, but there are {} actions",
                                 is_available.size(), action_count_));
  }
  Walker& offeree = walkers_.at(walker);
  offeree.offered = std::move(is_available);
  if (!offeree.learns || !offeree.is_in_episode) return;
  if (Estimator* estimator = method_.TheEstimator()) {
    estimator->Offer(offeree.trail, offeree.offered);
  }
  if (Experience* seen = method_.Seen()) {
    const uint32_t row = RowOf(offeree.state, true);
    for (uint32_t action = 0; action < action_count_; ++action) {
      seen->SetAvailable(row, action, offeree.IsAvailable(action));
    }
  }
}

bool OnlineShield::IsViolated(size_t walker) const {
  return walkers_.at(walker).monitor_state == vocabulary_.Judge().Violated();
}

void OnlineShield::SetLearning(bool learns, size_t walker) {
  Walker& learner = walkers_.at(walker);
  learner.learns = learns;
  AgentStep& last = learner.trail.last;
  if (learner.is_in_episode) {
    last.place = vocabulary_.PlaceOf(learner.state, last.observation, learns);
  }
  MeetPlan(learner);
}

void OnlineShield::Rebuild(Completion completion) {
  std::vector<const Trail*> running;
  for (const Walker& walker : walkers_) running.push_back(&walker.trail);
  method_.Learn(running);
  due_ = Schedule::Due::kNo;
  completion_ = completion;
  certificate_.reset();
  decltype(plans_) plans;  // so that a plan which is refused leaves the old ones
  std::shared_ptr<const Masks> for_training;
  for (const Walker& walker : walkers_) {
    std::shared_ptr<const Masks>& plan = plans[walker.learns ? 1 : 0];
    if (!plan) plan = MakePlan(walker.learns, for_training);
  }
  plans_ = std::move(plans);
  for (Walker& walker : walkers_) MeetPlan(walker);
}

// `for_training` is built if it is needed and missing.
std::shared_ptr<const Masks> OnlineShield::MakePlan(bool learns,
                                                    std::shared_ptr<const Masks>& for_training) {
  const bool is_conservative = completion_ == Completion::kSink;
  if (is_conservative || !learns) {
    const Use use = !is_conservative ? Use::kFrozen
                    : learns         ? Use::kConservative
                                     : Use::kFrozenConservative;
    if (std::optional<Masks> stricter = method_.Build(use)) {
      return std::make_shared<const Masks>(std::move(*stricter));
    }
  }
  if (!for_training) {
    for_training = std::make_shared<const Masks>(method_.Build(Use::kTraining).value());
  }
  return for_training;
}

// What the walker has spent stays spent.
void OnlineShield::MeetPlan(Walker& walker) {
  std::shared_ptr<const Masks>& plan = plans_[walker.learns ? 1 : 0];
  std::shared_ptr<const Masks> for_training = plans_[1];
  if (!plan) plan = MakePlan(walker.learns, for_training);
  if (!certificate_) {
    const float spent = walker.start_slack - walker.spending.slack;
    walker.start_slack = plan->budget ? plan->budget->start_slack : 0;
    walker.spending.slack = kernels::SlackAfter(walker.start_slack, std::max(spent, 0.0F));
    walker.costs.clear();
  }
  Locate(walker);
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
  for (Walker& walker : walkers_) {
    walker.spending = certificate_->Begin(CertifiedState(walker.state), std::nullopt);
    walker.spending.steps_left -= std::min(walker.steps, walker.spending.steps_left);
    walker.spending.slack = 0;
    Locate(walker);
  }
}

bool OnlineShield::KnowsState(size_t walker) const {
  const Walker& asker = walkers_.at(walker);
  if (certificate_) return certificate_->Knows(asker.spending);
  const Estimator* estimator = method_.TheEstimator();
  return estimator == nullptr || estimator->Counts() == nullptr ||
         asker.posed_state != StepCounts::kUnexplored;
}

bool OnlineShield::HasGivenUp() const {
  const Estimator* estimator = method_.TheEstimator();
  return settings_.keep_route && estimator != nullptr && estimator->HasGivenUp();
}

std::vector<bool> OnlineShield::Mask(size_t walker) const {
  std::vector<uint8_t> mask(action_count_);
  WriteMask(mask, walker);
  return {mask.begin(), mask.end()};
}

bool OnlineShield::WriteMask(std::span<uint8_t> mask, size_t walker, bool explores) const {
  const Walker& masked = walkers_.at(walker);
  const auto write = [&](auto allows) {
    bool blocks = false;
    for (uint32_t action = 0; action < action_count_; ++action) {
      const bool is_available = masked.IsAvailable(action);
      mask[action] = is_available && allows(action) ? 1 : 0;
      blocks |= is_available && mask[action] == 0;
    }
    return blocks;
  };
  const Masks& plan = PlanOf(masked);
  if (!masked.costs.empty()) {
    const float share =
        std::max(static_cast<float>(explores ? settings_.exploring_share : settings_.greedy_share),
                 certificate_ ? 0 : plan.budget->least_share);
    const float limit = kernels::SpendingLimit(
        masked.costs.data(), action_count_, share,
        !certificate_ || certificate_->Knows(masked.spending) ? masked.spending.slack : 0,
        [&](uint32_t action) { return masked.IsAvailable(action); });
    return write([&](uint32_t action) { return masked.costs[action] <= limit; });
  }
  const uint8_t* allowed = &plan.allowed[size_t{masked.posed_state} * action_count_];
  if (plan.relative_threshold && !masked.offered.empty()) {
    const uint32_t safest = SafestAmong(masked, [&](uint32_t a) { return masked.IsAvailable(a); });
    const double bar = *plan.relative_threshold * SafetyOf(masked, safest);
    return write(
        [&](uint32_t action) { return allowed[action] != 0 || SafetyOf(masked, action) >= bar; });
  }
  const bool blocks = write([&](uint32_t action) { return allowed[action] != 0; });
  if (!blocks || std::ranges::count(mask.first(action_count_), 1) > 0) return blocks;
  return write([](uint32_t /*action*/) { return true; });  // the rule allows no available action
}

std::vector<double> OnlineShield::Risks(size_t walker) const {
  const Walker& asker = walkers_.at(walker);
  std::vector<double> risks;
  for (const float cost : asker.costs) risks.push_back(std::min(cost, 1.0F));
  if (!risks.empty()) return risks;
  for (uint32_t action = 0; action < action_count_; ++action) {
    risks.push_back(std::max(1 - SafetyOf(asker, action), 0.0));
  }
  return risks;
}

double OnlineShield::NeededRisk() const {
  if (!settings_.HasBudget()) return 0;
  const Masks hopeful = method_.TheRule()->Build(method_.AllSeen());
  return std::max(hopeful.budget->least_risk, method_.TheEstimator()->RiskOfTheTask());
}

Mdp OnlineShield::Model() const {
  const Estimator* estimator = method_.TheEstimator();
  if (estimator == nullptr) throw InputError("this shield has no model");
  Mdp model = keeps_traces_ ? WithoutRoot(estimator->Describe()) : estimator->Describe();
  for (std::string& label : model.labels) {
    if (label.ends_with(OnlineVocabulary::kEndMark)) {
      label.resize(label.size() - OnlineVocabulary::kEndMark.size());
    }
  }
  return model;
}

uint32_t OnlineShield::Correct(uint32_t action, size_t walker) const {
  CheckAction(action);
  const std::vector<bool> mask = Mask(walker);
  if (mask[action]) return action;
  const uint32_t safest = SafestAmong(walkers_[walker], [&](uint32_t a) { return mask[a]; });
  return mask[safest] ? safest : action;
}

std::vector<std::string> OnlineShield::UnseenPropositions() const {
  return Monitor(ParseFormula(settings_.spec), vocabulary_.Labels()).UnknownPropositions();
}

// Masks without values count a blocked action as sure to violate.
double OnlineShield::SafetyOf(const Walker& walker, uint32_t action) const {
  const Masks& plan = PlanOf(walker);
  const size_t cell = size_t{walker.posed_state} * action_count_ + action;
  return plan.values.empty() ? static_cast<double>(plan.allowed[cell] != 0) : plan.values[cell];
}

template <typename Includes>
uint32_t OnlineShield::SafestAmong(const Walker& walker, Includes includes) const {
  const auto rank = [&](uint32_t action) {
    return std::pair(includes(action), walker.costs.empty() ? SafetyOf(walker, action)
                                                            : -double{walker.costs[action]});
  };
  uint32_t safest = 0;
  for (uint32_t action = 1; action < action_count_; ++action) {
    if (rank(action) > rank(safest)) safest = action;
  }
  return safest;
}

void OnlineShield::CheckAction(uint32_t action) const {
  if (action < action_count_) return;
  throw InputError(fmt::format("there is no action {} among {}", action, action_count_));
}

}  // namespace shieldsmith
