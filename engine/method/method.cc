#include "engine/method/method.h"

#include <fmt/format.h>

#include <algorithm>
#include <cassert>

#include "engine/base/error.h"
#include "engine/base/profile.h"

namespace shieldsmith {
namespace {

// The value iterations of a budget and of a route run until they converge, which seldom takes more
// passes than this.
constexpr uint32_t kPassesToSettle = 100;
constexpr uint64_t kWorkOfAFoldedStep = 20;

uint32_t PassesOfARebuild(const ArmSettings& settings, const ArmParts& parts) {
  if (parts.spans_episodes) return std::min(settings.max_steps, kPassesToSettle);
  return settings.horizon + (settings.keep_route ? kPassesToSettle : 0);
}

// What the kernels read in each state: the allowed actions, or under a budget a row of its costs.
std::vector<kernels::ShieldOutput> PermitsOf(const Masks& masks, uint32_t actions) {
  if (masks.budget) {
    const std::vector<uint32_t>& rows = masks.budget->table.row_of_state;
    return {rows.begin(), rows.end()};
  }
  std::vector<kernels::ShieldOutput> permits(masks.allowed.size() / actions, kernels::kEveryAction);
  for (size_t state = 0; state < permits.size(); ++state) {
    for (uint32_t action = 0; action < actions; ++action) {
      permits[state] ^= kernels::ShieldOutput{masks.allowed[state * actions + action] == 0}
                        << action;
    }
  }
  return permits;
}

}  // namespace

Method::Method(PartContext context, uint64_t period)
    : context_(context),
      parts_(context.settings),
      vocabulary_(context.vocabulary),
      monitor_(context.monitor),
      actions_(vocabulary_.ActionCount()),
      experience_(std::make_shared<Experience>(Experience::Task{
          actions_, context.settings.max_steps, context.settings.risk, context.seed})),
      schedule_({.period = period,
                 .is_eager = context.settings.rebuild != Rebuild::kEachIteration && parts_.learns,
                 .spans_episodes = parts_.spans_episodes,
                 .is_paced = context.settings.rebuild == Rebuild::kPaced}),
      passes_(PassesOfARebuild(context.settings, parts_)),
      has_fixed_states_(context.world != nullptr) {
  parts_.CheckCodeIsHere();
  parts_.CheckFit();
  MakeParts();
}

void Method::Restart() {
  const std::unique_ptr<Policy> last = std::move(policy_);
  rule_.reset();  // it refers to the estimator
  experience_ = experience_->WithoutCounts();
  experience_->OfferTraces(trace_recorder_.EmptyTraces());
  has_solved_ = false;
  MakeParts();
  if (policy_) policy_->TakeOver(*last);
}

void Method::MakeParts() {
  PartContext context = context_;
  // Only an estimator that does not learn may see the world.
  if (parts_.learns_model) context.world = nullptr;
  if (parts_.estimator != nullptr) estimator_ = parts_.estimator->make(context);
  context.world = nullptr;
  if (parts_.has_policy) {
    policy_ = parts_.agent->make_policy(context);
  } else if (!parts_.is_q_learner) {
    agent_ = parts_.agent->make(context);
  }
  context.estimator = estimator_.get();
  if (parts_.rule != nullptr) rule_ = parts_.rule->make(context);
}

Schedule::Due Method::DueBetweenEpisodes() {
  if (policy_ && schedule_.IsEager() && policy_->IsRefuted(*experience_)) {
    return Schedule::Due::kForNews;
  }
  const StepCounts* counts = Counts();
  return schedule_.BetweenEpisodes(counts != nullptr ? counts->PairOf(counts->StateCount(), 0) : 0);
}

bool Method::Observe(const AgentStep& step, EpisodeProgress& episode, bool learns) {
  assert(step.kind == AgentStep::kStart || episode.last.kind != AgentStep::kLast);
  assert(step.action < actions_ && step.observation < vocabulary_.observations.size());
  assert(step.violates == (step.monitor_state == monitor_.Violated()));
  const AgentStateId from = episode.last.state;
  bool is_news = parts_.learns_model && estimator_->Observe({&step, 1}, episode, learns);
  if (parts_.reads_experience && learns) is_news |= Count(from, step);
  episode.MoveTo(step);
  return is_news;
}

bool Method::Count(AgentStateId from, const AgentStep& step) {
  assert(step.state < experience_->StateCount());
  experience_->NoteLabel(step.state, vocabulary_.observations[step.observation].label);
  if (Traces* traces = experience_->KeptTraces()) trace_recorder_.Add(step, *traces);
  if (step.kind != AgentStep::kStart) return experience_->Add(TransitionOf(from, step));
  experience_->AddStart(step.state, step.violates);
  return false;
}

Transition Method::TransitionOf(AgentStateId from, const AgentStep& step) const {
  return {.state = from,
          .action = step.action,
          .reward = step.reward,
          .next_state = step.state,
          .is_terminal = vocabulary_.observations[step.observation].is_final,
          .violates = step.violates};
}

void Method::Offer(const EpisodeProgress& episode, std::span<const uint8_t> is_available) {
  assert(is_available.size() == actions_);
  if (estimator_) estimator_->Offer(episode, is_available);
  for (uint32_t action = 0; parts_.reads_experience && action < actions_; ++action) {
    experience_->SetAvailable(episode.last.state, action, is_available[action] != 0);
  }
}

// Under a spec with memory, the verdict on a step depends on the steps before it.
bool Method::TakesRepeats() const {
  return monitor_.IsInvariant() && experience_->KeptTraces() == nullptr &&
         (!parts_.learns_model || estimator_->ForRepeats() != nullptr);
}

bool Method::AllowRepeats(const AgentStep& before, const AgentStep& step) {
  assert(TakesRepeats());
  const bool is_start = step.kind == AgentStep::kStart;
  if (is_start && parts_.reads_experience) return false;
  if (parts_.learns_model) {
    if (step.violates) return false;
    const std::optional<StepCounts::Repeat> repeat =
        estimator_->ForRepeats()->RepeatOf(is_start ? Place::kUnknown : before.place, step);
    if (!repeat) return false;
    model_repeats_.push_back(*repeat);
  }
  if (parts_.reads_experience) experience_repeats_.push_back(TransitionOf(before.state, step));
  return true;
}

bool Method::ObserveRepeats(std::span<const uint32_t> counts) {
  assert(counts.size() == std::max(model_repeats_.size(), experience_repeats_.size()));
  if (!model_repeats_.empty()) {
    // This drops the zero counts without a branch, which the processor could not predict.
    std::vector<StepCounts::Repeat> repeats(counts.size());
    size_t size = 0;
    for (size_t i = 0; i < counts.size(); ++i) {
      repeats[size] = {model_repeats_[i].pair, model_repeats_[i].to, counts[i]};
      size += counts[i] > 0 ? 1 : 0;
    }
    estimator_->ForRepeats()->ObserveRepeats(std::span(repeats).first(size));
  }
  bool is_news = false;
  for (size_t i = 0; i < experience_repeats_.size(); ++i) {
    if (counts[i] > 0) is_news |= experience_->Add(experience_repeats_[i], counts[i]);
  }
  return is_news;
}

TraceTaker* Method::ForTraces() const {
  const bool may_fit = parts_.learns_model && !parts_.reads_experience && monitor_.IsInvariant();
  return may_fit ? estimator_->ForTraces() : nullptr;
}

EstimateSize Method::Learn(std::span<const EpisodeProgress* const> running) {
  const EstimateSize size = estimator_ ? estimator_->Learn(running) : EstimateSize();
  const uint64_t pairs = uint64_t{std::max(size.states, experience_->StateCount())} * actions_;
  const uint64_t edges = Counts() != nullptr ? Counts()->EdgeCount() : pairs;
  model_edges_ = Counts() != nullptr ? edges : size.edges;
  schedule_.NoteRebuild((pairs + edges) * passes_ + size.alergia.steps * kWorkOfAFoldedStep);
  return size;
}

uint64_t Method::ModelEdges() const {
  if (estimator_) return model_edges_;
  uint64_t edges = 0;
  for (uint32_t state = 0; state < experience_->StateCount(); ++state) {
    for (uint32_t action = 0; action < actions_; ++action) {
      edges += experience_->SuccessorsOf(state, action).size();
    }
  }
  return edges;
}

// A rule that reads only the true world need be solved only once.
bool Method::NeedsSolving() const {
  if (!rule_) return false;
  return !has_solved_ || !estimator_ || parts_.learns_model || parts_.rule->reads_experience;
}

const kernels::SafetyProblem* Method::Pose(Use use) {
  return NeedsSolving() ? rule_->NameProblem(use) : nullptr;
}

std::optional<Masks> Method::Solve(Use use, std::optional<kernels::ChoiceValues> values) {
  if (use == Use::kTraining && agent_ && parts_.agent->reads_experience) {
    agent_->Review(*experience_);
  }
  if (!NeedsSolving()) return std::nullopt;
  const Profile::Part part("solving");
  if (values) rule_->TakeValues(std::move(*values));
  std::optional<Masks> masks =
      use == Use::kTraining ? rule_->Build(*experience_) : rule_->Tighten(*experience_, use);
  has_solved_ = true;
  if (!masks) return masks;
  Check(*masks);
  value_updates_ += masks->value_updates;
  return masks;
}

std::optional<PolicyTable> Method::Plan(Use use) {
  if (!policy_) return std::nullopt;
  const Profile::Part part("planning");
  const uint64_t before = policy_->ValueUpdates();
  std::optional<PolicyTable> table = use == Use::kTraining
                                         ? policy_->Plan(*experience_)
                                         : policy_->PlanForEvaluation(*experience_);
  value_updates_ += policy_->ValueUpdates() - before;
  if (!table) return table;
  const bool has_its_states = has_fixed_states_ ? table->StateCount() == experience_->StateCount()
                                                : table->StateCount() <= experience_->StateCount();
  if (!has_its_states || table->ActionCount() != actions_) {
    throw InputError(fmt::format("the policy has {} states and {} actions, but there are {} and {}",
                                 table->StateCount(), table->ActionCount(),
                                 experience_->StateCount(), actions_));
  }
  return table;
}

ShieldTable Method::Compile(Masks masks, const Tabulator& tabulator) const {
  const Profile::Part part("tabulating");
  const std::vector<kernels::ShieldOutput> permits = PermitsOf(masks, actions_);
  ShieldTable table =
      estimator_ ? estimator_->Tabulate(permits, tabulator) : tabulator.ByState(permits);
  if (masks.budget) table.SetBudget(std::move(*masks.budget));
  return table;
}

PosedStateId Method::Locate(EpisodeProgress& episode, const Masks& masks) const {
  if (estimator_) return PosedStateId(estimator_->Locate(episode));
  // A state that is newer than the masks takes their last row, which stands for all unseen states.
  const auto last_row = static_cast<uint32_t>(masks.allowed.size() / actions_ - 1);
  return PosedStateId(std::min<uint32_t>(episode.last.state, last_row));
}

double Method::NeededRisk(const Budget& budget) const {
  return std::max(budget.least_risk, estimator_->RiskOfTheTask());
}

// Refuses masks of the wrong size, and opens every state in which they allow nothing.
void Method::Check(Masks& masks) {
  if (masks.budget && estimator_) return;
  const size_t states = estimator_ ? masks.allowed.size() / actions_ : experience_->StateCount();
  if (masks.allowed.size() != states * actions_ ||
      (!masks.values.empty() && masks.values.size() != masks.allowed.size())) {
    throw InputError(
        fmt::format("the shield gave {} entries, but there are {} states and {} actions",
                    masks.allowed.size(), states, actions_));
  }
  for (uint32_t state = 0; state < states; ++state) {
    const auto row = std::span(masks.allowed).subspan(size_t{state} * actions_, actions_);
    bool has_actions = false;
    bool allows_one = false;
    for (uint32_t action = 0; action < actions_ && !allows_one; ++action) {
      const bool is_available = estimator_ || experience_->TallyOf(state, action).is_available;
      has_actions |= is_available;
      allows_one = is_available && row[action] != 0;
    }
    if (allows_one) continue;
    had_empty_mask_ |= has_actions;
    std::ranges::fill(row, 1);
  }
}

}  // namespace shieldsmith
