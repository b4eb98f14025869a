#include "engine/method/arm_parts.h"

#include <fmt/format.h>

#include "engine/base/error.h"
#include "engine/base/text.h"

namespace shieldsmith {
namespace {

const EstimatorEntry* EstimatorOf(const ArmSettings& settings) {
  if (settings.rule_entry && !settings.rule_entry->reads_estimate) return nullptr;
  if (settings.estimator_entry) return settings.estimator_entry.get();
  return FindEntry(Registry::Global().estimators, settings.Get("model")).get();
}

const RuleEntry* RuleOf(const ArmSettings& settings, const EstimatorEntry* estimator) {
  const RuleEntry* rule = settings.rule_entry
                              ? settings.rule_entry.get()
                              : FindEntry(Registry::Global().rules, settings.Get("shield")).get();
  return rule->reads_estimate && estimator == nullptr ? nullptr : rule;
}

// Vector lanes gain nothing for an agent that takes its own steps, and a crash would lose them all.
// A policy's time goes into planning, so one vector of its runs will do.
size_t MostRunsInABatch(const ArmParts& parts) {
  constexpr size_t kRunsOfAPolicy = 8;
  if (!parts.is_q_learner) return parts.has_policy ? kRunsOfAPolicy : 1;
  return parts.estimator != nullptr ? parts.estimator->most_runs_in_a_batch : 0;
}

}  // namespace

ArmParts::ArmParts(const ArmSettings& settings)
    : estimator(EstimatorOf(settings)),
      rule(RuleOf(settings, estimator)),
      agent(settings.agent_entry ? settings.agent_entry.get() : &QLearnerEntry()),
      is_q_learner(!settings.agent_entry),
      has_policy(agent->make_policy != nullptr),
      has_budget(rule != nullptr && rule->keeps_risk),
      has_users_part(false),
      learns_model(estimator != nullptr && estimator->learns),
      keeps_traces(estimator != nullptr && estimator->keeps_traces),
      reads_experience(agent->reads_experience || (rule != nullptr && rule->reads_experience)),
      reads_traces(agent->reads_traces || (rule != nullptr && rule->reads_traces)),
      learns(learns_model || reads_experience),
      spans_episodes(has_budget || has_policy),
      keeps_risk(has_budget || agent->keeps_risk),
      cost(estimator != nullptr ? estimator->cost : 1),
      most_runs_in_a_batch(MostRunsInABatch(*this)) {
  const auto note = [&](const auto& entry, bool has_other_code = false) {
    if (!entry) return;
    has_users_part |= entry->name != WithoutVersion(entry->name);
    if (missing_part.empty() && !entry->make && !has_other_code) missing_part = entry->name;
  };
  note(settings.estimator_entry);
  note(settings.rule_entry);
  note(settings.memory_entry);
  note(settings.agent_entry, has_policy);
}

void ArmParts::CheckFit() const {
  if (has_budget && estimator != nullptr && estimator->make && !estimator->carries_budgets) {
    throw InputError("a budget needs the agent's state, so its model is layered or oracle");
  }
}

void ArmParts::CheckCodeIsHere() const {
  if (missing_part.empty()) return;
  throw InputError(fmt::format(
      "it ran the code {}, which is not here. Only the script or program that has that very code "
      "can add to its runs or repeat them",
      Quoted(missing_part)));
}

const EstimatorEntry* ArmSettings::TheEstimator() const { return ArmParts(*this).estimator; }
const RuleEntry* ArmSettings::TheRule() const { return ArmParts(*this).rule; }
std::string ArmSettings::MissingPart() const { return ArmParts(*this).missing_part; }
bool ArmSettings::HasUsersPart() const { return ArmParts(*this).has_users_part; }
bool ArmSettings::KeepsTraces() const { return ArmParts(*this).keeps_traces; }
bool ArmSettings::HasBudget() const { return ArmParts(*this).has_budget; }
bool ArmSettings::HasPolicy() const { return ArmParts(*this).has_policy; }
bool ArmSettings::LearnsAModel() const { return ArmParts(*this).learns_model; }
bool ArmSettings::ReadsExperience() const { return ArmParts(*this).reads_experience; }
bool ArmSettings::ReadsTraces() const { return ArmParts(*this).reads_traces; }
bool ArmSettings::Learns() const { return ArmParts(*this).learns; }
bool ArmSettings::SpansEpisodes() const { return ArmParts(*this).spans_episodes; }

}  // namespace shieldsmith
