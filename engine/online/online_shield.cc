#include "engine/online/online_shield.h"

#include <fmt/format.h>

#include <algorithm>

#include "engine/base/error.h"
#include "engine/models/confidence.h"
#include "kernels/value_iteration.h"

namespace shieldsmith {

OnlineShield::OnlineShield(uint32_t action_count, ArmSettings settings, const std::string& goal,
                           uint64_t patience)
    : settings_(std::move(settings)),
      action_count_(ParseCountSetting("the number of actions", std::to_string(action_count), 1,
                                      kMaxOnlineActions)),
      vocabulary_(action_count, ParseFormula(settings_.spec), goal) {
  if (settings_.model != ModelKind::kIoAlergia && settings_.model != ModelKind::kLayered) {
    throw InputError("the model must be ioalergia or layered");
  }
  if (settings_.HasBudget() && settings_.KeepsTraces()) {
    throw InputError("a budget needs the agent's state, so its model must be layered");
  }
  model_ = MakeLearningModel(settings_, vocabulary_.Terms(), vocabulary_.Judge(),
                             goal.empty() ? LayeredCounts::kNoPatience : patience);
  Rebuild();
}

size_t OnlineShield::AddWalker() {
  Walker& walker = walkers_.emplace_back();
  walker.posed_state = model_->Locate(walker.trail);
  return walkers_.size() - 1;
}

void OnlineShield::Begin(uint64_t state, const std::string& label, size_t walker) {
  walkers_.at(walker).monitor_state = 0;
  walkers_[walker].steps = 0;
  walkers_[walker].slack = budget_ ? budget_->start_slack : 0;
  Take(walkers_[walker], AgentStep::kStart, 0, state, label);
}

OnlineShield::Verdict OnlineShield::Step(uint32_t action, uint64_t state, const std::string& label,
                                         bool is_final, size_t walker) {
  CheckAction(action);
  if (!walkers_.at(walker).is_in_episode) {
    throw InputError("a step needs an episode that has begun and not ended");
  }
  Walker& spender = walkers_[walker];
  if (budget_) spender.slack = std::max(spender.slack - CostsOf(spender)[action], 0.0F);
  ++spender.steps;
  const AgentStep::Kind kind = is_final ? AgentStep::kLast : AgentStep::kOrdinary;
  const bool has_news = Take(walkers_[walker], kind, action, state, label);
  return {IsViolated(walker), has_news && !settings_.KeepsTraces()};
}

bool OnlineShield::Take(Walker& walker, AgentStep::Kind kind, uint32_t action, uint64_t state,
                        const std::string& label) {
  const AgentStep step = vocabulary_.Report(kind, action, state, label, walker.learns);
  const bool has_news = model_->Observe({&step, 1}, walker.trail, walker.learns);
  walker.state = state;
  walker.posed_state = model_->Locate(walker.trail);
  walker.monitor_state = vocabulary_.Judge().Next(walker.monitor_state, step.observation);
  walker.is_in_episode = kind != AgentStep::kLast;
  walker.offered.clear();
  return has_news;
}

void OnlineShield::Offer(std::vector<uint8_t> is_available, size_t walker) {
  if (is_available.size() != action_count_) {
    throw InputError(fmt::format("the mask has {} entries, but there are {} actions",
                                 is_available.size(), action_count_));
  }
  Walker& offeree = walkers_.at(walker);
  offeree.offered = std::move(is_available);
  if (offeree.learns && offeree.is_in_episode) model_->Offer(offeree.trail, offeree.offered);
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
}

void OnlineShield::Rebuild(Completion completion) {
  std::vector<const Trail*> running;
  for (const Walker& walker : walkers_) running.push_back(&walker.trail);
  model_->Learn(running);
  posed_ = model_->Pose(completion, std::ranges::any_of(walkers_, &Walker::learns));
  const kernels::SafetyProblem* problem = &posed_.product.problem;
  const float slack_before = budget_ ? budget_->start_slack : 0;
  if (!settings_.HasBudget()) {
    values_ = std::move(kernels::SolveSimd({&problem, 1}, settings_.horizon).front());
    allowed_ = Permit(posed_, values_, settings_.lambda, settings_.keep_route);
  } else if (completion == Completion::kSink) {
    budget_ = PlanRobustBudget(PoseIntervals(*model_->Counts(), settings_.confidence),
                               action_count_, settings_.risk, settings_.max_steps);
  } else {
    budget_ = PlanBudget(posed_, action_count_, settings_, kernels::SolveRisksSimd);
  }
  for (Walker& walker : walkers_) {
    walker.posed_state = model_->Locate(walker.trail);
    // What it has spent stays spent.
    if (budget_) {
      walker.slack = std::max(budget_->start_slack - (slack_before - walker.slack), 0.0F);
    }
  }
}

std::vector<bool> OnlineShield::Mask(size_t walker) const {
  std::vector<uint8_t> mask(action_count_);
  WriteMask(mask, walker);
  return {mask.begin(), mask.end()};
}

// The shield was built around its safest action, which may not be available now.
bool OnlineShield::WriteMask(std::span<uint8_t> mask, size_t walker) const {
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
  if (budget_) {
    const float* costs = CostsOf(masked);
    const float share = std::max(static_cast<float>(settings_.greedy_share), budget_->least_share);
    const float limit = std::max(share * masked.slack, costs[SafestAvailable(masked)]);
    return write([&](uint32_t action) { return costs[action] <= limit; });
  }
  const kernels::IndexRange choices = ChoicesOf(masked);
  const uint32_t first = *choices.begin();
  const bool is_restricted = !masked.offered.empty() && !choices.empty();
  const double bar =
      is_restricted ? settings_.lambda * values_[first + SafestAvailable(masked)] : 0;
  return write([&](uint32_t action) {
    return choices.empty() || allowed_[first + action] != 0 ||
           (is_restricted && values_[first + action] >= bar);
  });
}

std::vector<double> OnlineShield::Risks(size_t walker) const {
  const Walker& asker = walkers_.at(walker);
  std::vector<double> risks;
  if (budget_) {
    for (const float cost : std::span(CostsOf(asker), action_count_)) {
      risks.push_back(std::min(cost, 1.0F));
    }
    return risks;
  }
  for (const uint32_t choice : ChoicesOf(asker)) {
    risks.push_back(std::max(1 - values_[choice], 0.0));
  }
  risks.resize(action_count_);
  return risks;
}

double OnlineShield::NeededRisk() const {
  return budget_ ? std::max(budget_->least_risk, model_->RiskOfTheTask()) : 0;
}

Mdp OnlineShield::Model() const {
  Mdp model = settings_.KeepsTraces() ? WithoutRoot(model_->Describe()) : model_->Describe();
  for (std::string& label : model.labels) {
    if (label.ends_with(OnlineVocabulary::kEndMark)) {
      label.resize(label.size() - OnlineVocabulary::kEndMark.size());
    }
  }
  return model;
}

uint32_t OnlineShield::Correct(uint32_t action, size_t walker) const {
  CheckAction(action);
  if (Mask(walker)[action]) return action;
  const uint32_t safest = SafestAvailable(walkers_[walker]);
  return walkers_[walker].IsAvailable(safest) ? safest : action;
}

std::vector<std::string> OnlineShield::UnseenPropositions() const {
  return Monitor(ParseFormula(settings_.spec), vocabulary_.Labels()).UnknownPropositions();
}

// In a state without choices all actions are alike.
uint32_t OnlineShield::SafestAvailable(const Walker& walker) const {
  const kernels::IndexRange choices = ChoicesOf(walker);
  const float* costs = budget_ ? CostsOf(walker) : nullptr;
  const auto rank = [&](uint32_t action) {
    if (costs != nullptr) return std::pair(walker.IsAvailable(action), -double{costs[action]});
    return std::pair(walker.IsAvailable(action),
                     choices.empty() ? 1 : values_[*choices.begin() + action]);
  };
  uint32_t safest = 0;
  for (uint32_t action = 1; action < action_count_; ++action) {
    if (rank(action) > rank(safest)) safest = action;
  }
  return safest;
}

const float* OnlineShield::CostsOf(const Walker& walker) const {
  return budget_->table.CostsOf(walker.posed_state,
                                settings_.max_steps - std::min(walker.steps, settings_.max_steps));
}

void OnlineShield::CheckAction(uint32_t action) const {
  if (action < action_count_) return;
  throw InputError(fmt::format("there is no action {} among {}", action, action_count_));
}

kernels::IndexRange OnlineShield::ChoicesOf(const Walker& walker) const {
  return posed_.product.problem.graph.Choices(walker.posed_state);
}

}  // namespace shieldsmith
