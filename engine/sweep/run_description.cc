#include "engine/sweep/run_description.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <numeric>

#include "engine/base/text.h"
#include "engine/certify/validation.h"
#include "engine/sweep/last_agent.h"
#include "engine/sweep/simulator_checks.h"

namespace shieldsmith {
namespace {

Shield ShieldOf(const Run& run, const Mdp& model, Completion completion) {
  const ArmSettings& settings = run.Settings();
  const Method& method = run.GetMethod();
  const Vocabulary& vocabulary = method.GetVocabulary();
  // An exported model of counts already includes the monitor's state, and has labels of its own. It
  // lacks choices only where the episode is over.
  const bool is_of_counts = method.Counts() != nullptr;
  Shield shield;
  shield.options = {settings.spec, settings.horizon, {settings.lambda}, completion};
  shield.model = is_of_counts ? Complete(model, Completion::kSelfLoop)
                              : CompleteEpisodic(model, vocabulary, completion);
  shield.has_memory = !method.SpecMonitor().IsInvariant() && !is_of_counts;
  shield.product = method.GetEstimator()->Pose(completion, true).product;

  std::optional<Masks> masks;
  if (completion == Completion::kSink) {
    masks = method.GetRule()->Tighten(method.GetExperience(), Use::kConservative);
  }
  if (!masks) masks = method.GetRule()->Build(method.GetExperience());
  for (const uint32_t state : shield.Graph().States()) {
    for (size_t i = 0; i < shield.Graph().Choices(state).size(); ++i) {
      const size_t cell = size_t{state} * vocabulary.ActionCount() + i;
      shield.allowed.push_back(masks->allowed[cell]);
      shield.values.push_back(masks->values.empty() ? masks->allowed[cell] : masks->values[cell]);
    }
  }
  return shield;
}

BudgetShield BudgetShieldOf(const Run& run) {
  using enum BudgetShield::Basis;
  const ArmSettings& settings = run.Settings();
  const Vocabulary& vocabulary = run.GetMethod().GetVocabulary();
  const Budget& budget = *run.BudgetFor(Use::kEvaluation);
  const BudgetShield::Basis basis = !run.Parts().learns_model ? kModel
                                    : budget.is_robust        ? kCounts
                                                              : kEstimate;
  BudgetShield shield{{settings.spec, settings.max_steps, settings.risk, settings.confidence},
                      run.IsMarkov() ? basis : kEstimate,
                      budget,
                      vocabulary.alphabet.actions.List()};
  std::vector<uint32_t> actions(shield.actions.size());
  std::iota(actions.begin(), actions.end(), 0);
  const PosedProblem posed = run.GetMethod().GetEstimator()->Pose(Completion::kSelfLoop, false);
  for (uint32_t state = 0; state < shield.budget.table.risks.size(); ++state) {
    if (const std::optional<StateAndMemory> meant = posed.meaning_of(state)) {
      shield.states.push_back({state, vocabulary.StateName(meant->state), meant->memory, actions});
    }
  }
  if (shield.basis == kCounts) {
    shield.assumptions = {"Episodes run in the world of the sweep, whose state is Markov."};
  }
  shield.SetMonitor(run.GetMethod().SpecMonitor(), vocabulary.Labels());
  return shield;
}

std::vector<kernels::ActionSet> AllowedOf(const Run& run) {
  const size_t actions = run.GetMethod().GetVocabulary().ActionCount();
  std::vector<kernels::ActionSet> allowed = run.States().available;
  const std::vector<uint8_t>& masks = run.LastMasks()->allowed;
  for (size_t cell = 0; cell < std::min(masks.size(), allowed.size() * actions); ++cell) {
    if (masks[cell] == 0) allowed[cell / actions] &= ~kernels::Only(cell % actions);
  }
  return allowed;
}

void AddWarning(const std::string& warning, Replay& replay) {
  replay.warnings.push_back(warning);
  if (replay.policy) replay.policy->warnings.push_back(warning);
  if (replay.budget_shield) replay.budget_shield->warnings.push_back(warning);
}

// A policy's file states a spec and a risk. Adds a warning wherever the run's tests contradict
// that claim, or did not cover it.
void AddDoubts(const Study& study, const Run& run, const RunRecord& record, NamedPolicy& policy) {
  const ArmSettings& settings = run.Settings();
  const std::string& spec = study.SpecOf(run.Key().world);
  const bool is_validated = !std::isnan(record[Metric::kValidatedRisk][0]);
  if (is_validated && settings.spec != spec) {
    policy.warnings.push_back(
        fmt::format("its validation tested the world's spec {}, and says nothing of the "
                    "policy's own, {}. Test that with validate",
                    Quoted(spec), Quoted(settings.spec)));
  }
  const double violations = record[Metric::kEvalViolations].back();
  const uint32_t episodes = study.Setup().eval_episodes;
  if (!is_validated && IsOverRisk(violations, episodes, settings.risk)) {
    policy.warnings.push_back(
        fmt::format("this policy does not keep its risk of {}: {} of the {} episodes of its "
                    "last evaluation broke {}",
                    settings.risk, violations, episodes, Quoted(spec)));
  }
  if (const double share = run.ShareWithUnknownStates(); share > 0) {
    policy.warnings.push_back(
        fmt::format("{:.3g}% of the episodes that tested this agent met a state or a label that "
                    "training had not. It played on untrained there, but this policy raises "
                    "UnknownStateError",
                    100 * share));
  }
}

// An exported agent carries the result of its validation, and a warning if it failed.
void AddValidation(const std::string& spec, const Run& run, Replay& replay) {
  const ArmSettings& settings = run.Settings();
  const double upper = replay.record[Metric::kValidatedRisk][0];
  if (std::isnan(upper)) return;
  if (replay.policy) replay.policy->validation = {spec, settings.confidence, upper};
  if (upper <= settings.risk) return;
  AddWarning(fmt::format("this run's agent did not pass its validation: the test shows only that "
                         "its risk is at most {:.3g}, and not that it keeps {}",
                         upper, settings.risk),
             replay);
}

bool HasShieldByState(const Run& run) {
  return run.Parts().rule != nullptr && run.Parts().estimator == nullptr;
}

}  // namespace

void DescribeTrained(const Run& run, Replay& replay) {
  replay.spec = run.Settings().spec;
  replay.action_names = run.GetMethod().GetVocabulary().alphabet.actions.List();
  replay.state_names = run.NamesInLog();
  ActionCounts counts = run.Counts();
  counts.Resize(replay.state_names.size() * replay.action_names.size());
  replay.action_visits = std::move(counts.visits);
  replay.action_violations = std::move(counts.violations);
  replay.memory = run.NameMemory();
  try {
    replay.policy = LastAgentOf(run);
    replay.policy->memory = replay.memory;
  } catch (const InputError& error) {
    replay.why_no_policy = error.what();
  }
  if (run.Parts().has_budget) replay.budget_shield = BudgetShieldOf(run);
  if (HasShieldByState(run)) {
    replay.allowed = AllowedOf(run);
    replay.names_in_allowed = run.States().names;
  }
}

void DescribeConcluded(const Study& study, const Run& run, Completion completion, Replay& replay) {
  const bool has_budget = run.Parts().has_budget;
  if (completion == Completion::kSink) {
    if (HasShieldByState(run)) replay.allowed = AllowedOf(run);
    if (has_budget) replay.budget_shield = BudgetShieldOf(run);
  }
  AddValidation(study.SpecOf(run.Key().world), run, replay);
  if (replay.policy) AddDoubts(study, run, replay.record, *replay.policy);
  for (const std::string& warning : replay.record.warnings) AddWarning(warning, replay);
  if (const SimulatorEntry* simulator = study.SimulatorOf(run.Key().world)) {
    for (const std::string& cause : ProbeSimulator(*simulator)) {
      AddWarning("the simulator: " + cause, replay);
    }
  }
  const Estimator* estimator = run.GetMethod().GetEstimator();
  if (estimator == nullptr) return;
  replay.model = estimator->Describe();
  if (!has_budget) replay.shield = ShieldOf(run, *replay.model, completion);
  if (run.GetMethod().GetVocabulary().before_episode && estimator->Counts() == nullptr) {
    replay.model = WithoutRoot(*replay.model);
  }
}

}  // namespace shieldsmith
