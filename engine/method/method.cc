#include "engine/method/method.h"

#include <fmt/format.h>

#include <algorithm>

#include "engine/base/error.h"
#include "engine/base/text.h"

namespace shieldsmith {
namespace {

// A budget and a route go on until their values settle, which seldom takes longer than this.
constexpr uint32_t kPassesToSettle = 100;
constexpr uint64_t kWorkOfAFoldedStep = 20;

uint32_t PassesOfARebuild(const ArmSettings& settings) {
  if (settings.SpansEpisodes()) {
    return std::min(settings.max_steps, kPassesToSettle);
  }
  return settings.horizon + (settings.keep_route ? kPassesToSettle : 0);
}

}  // namespace

Method::Method(PartContext context, uint64_t period)
    : actions_(context.vocabulary.ActionCount()),
      reads_experience_(context.settings.ReadsExperience()),
      seen_(std::make_shared<Experience>(Experience::Task{actions_, context.settings.max_steps,
                                                          context.settings.risk, context.seed})),
      schedule_({period,
                 context.settings.rebuild != Rebuild::kEachIteration && context.settings.Learns(),
                 context.settings.SpansEpisodes(), context.settings.rebuild == Rebuild::kPaced}),
      passes_(PassesOfARebuild(context.settings)) {
  const ArmSettings& settings = context.settings;
  const ArmParts parts(settings);
  parts.CheckCodeIsHere();
  parts.CheckFit();
  if (const EstimatorEntry* entry = settings.TheEstimator()) {
    if (entry->learns) context.world = nullptr;
    estimator_ = entry->make(context);
    is_fixed_ = !entry->learns && !settings.TheRule()->reads_experience;
  }
  context.world = nullptr;
  if (settings.HasPolicy()) {
    policy_ = settings.agent_entry->make_policy(context);
  } else if (settings.agent_entry) {
    agent_ = settings.agent_entry->make(context);
    agent_reviews_ = settings.agent_entry->reads_experience;
  }
  context.estimator = estimator_.get();
  if (const RuleEntry* entry = settings.TheRule()) rule_ = entry->make(context);
}

Schedule::Due Method::DueBetweenEpisodes() {
  const StepCounts* counts = estimator_ ? estimator_->Counts() : nullptr;
  return schedule_.BetweenEpisodes(counts != nullptr ? counts->PairOf(counts->StateCount(), 0) : 0);
}

EstimateSize Method::Learn(std::span<const Trail* const> running) {
  const EstimateSize size = estimator_ ? estimator_->Learn(running) : EstimateSize();
  const StepCounts* counts = estimator_ ? estimator_->Counts() : nullptr;
  const uint64_t pairs = uint64_t{std::max(size.states, seen_->StateCount())} * actions_;
  const uint64_t edges = counts != nullptr ? counts->EdgeCount() : pairs;
  schedule_.NoteRebuild((pairs + edges) * passes_ + size.alergia.steps * kWorkOfAFoldedStep);
  return size;
}

std::optional<Masks> Method::Build(Use use) {
  if (use == Use::kTraining && agent_reviews_) agent_->Review(*seen_);
  if (!MayBuildAnew()) return std::nullopt;
  std::optional<Masks> masks =
      use == Use::kTraining ? rule_->Build(*seen_) : rule_->Tighten(*seen_, use);
  if (masks) Check(*masks);
  has_built_ = true;
  return masks;
}

std::optional<PolicyTable> Method::Plan(Use use) {
  if (!policy_) return std::nullopt;
  std::optional<PolicyTable> table =
      use == Use::kTraining ? policy_->Plan(*seen_) : policy_->PlanForEvaluation(*seen_);
  if (table && (table->StateCount() != seen_->StateCount() || table->ActionCount() != actions_)) {
    throw InputError(fmt::format("the policy has {} states and {} actions, but there are {} and {}",
                                 table->StateCount(), table->ActionCount(), seen_->StateCount(),
                                 actions_));
  }
  return table;
}

void Method::Check(Masks& masks) {
  if (masks.budget && estimator_) return;
  const size_t states = estimator_ ? masks.allowed.size() / actions_ : seen_->StateCount();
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
      const bool is_available = estimator_ || seen_->TallyOf(state, action).is_available;
      has_actions |= is_available;
      allows_one = is_available && row[action] != 0;
    }
    if (allows_one) continue;
    had_empty_mask_ |= has_actions;
    std::ranges::fill(row, 1);
  }
}

}  // namespace shieldsmith
