#include "engine/sweep/run.h"

#include <fmt/format.h>

#include <algorithm>
#include <limits>
#include <utility>

#include "engine/base/profile.h"
#include "engine/base/stopwatch.h"
#include "engine/base/text.h"
#include "engine/certify/confidence.h"
#include "kernels/evaluation.h"

namespace shieldsmith {
namespace {

// Which of a seed's random streams is used. Round i of evaluation uses the stream kEvaluation + i.
enum Purpose : uint64_t { kTraining = 0, kEvaluation = 1 };

kernels::Rules RulesOf(const ArmSettings& settings, const Schedule& schedule) {
  return {.alpha = static_cast<float>(settings.alpha),
          .gamma = static_cast<float>(settings.gamma),
          .epsilon_decay = static_cast<float>(settings.epsilon_decay),
          .epsilon_floor = static_cast<float>(settings.epsilon_floor),
          .penalty_rise = static_cast<float>(settings.penalty_rate * (1 - settings.risk)),
          .penalty_fall = static_cast<float>(settings.penalty_rate * settings.risk),
          .max_steps = settings.max_steps,
          .ties = settings.ties == Ties::kRandom ? kernels::TieBreak::AtRandom()
                                                 : kernels::TieBreak::First(),
          .target_skips_blocked = settings.q_target == QTarget::kAllowedActions,
          .pause_on_violation = schedule.IsEager()};
}

}  // namespace

Run::Run(const Study& study, size_t index, Origin origin, const RunOptions& options)
    : key_(study.Setup().KeyOf(index)),
      experiment_(study.Setup()),
      settings_(study.SettingsOf(key_.world, key_.arm)),
      origin_(std::move(origin)),
      options_(options),
      record_(index, experiment_.iterations) {}

void Run::Attach(Method& method) {
  method_ = &method;
  if (Parts().reads_experience) {
    method.GetExperience().OfferTraces(TraceRecorder(method.GetVocabulary()).EmptyTraces());
    if (Parts().reads_traces) method.GetExperience().AllTraces();
  }
  learner_.rules = RulesOf(settings_, method.GetSchedule());
  learner_.random = kernels::Random::Stream(experiment_.seeds[key_.seed], kTraining);
  learner_.epsilon = kernels::DecayEpsilon(learner_.rules, static_cast<float>(settings_.epsilon));
  learner_.penalty = static_cast<float>(settings_.penalty);
  if (Parts().has_policy) kernels::StopQLearning(learner_);
}

void Run::BeginRollout(uint32_t iteration) {
  learner_.episodes_left = static_cast<uint32_t>(std::min<uint64_t>(
      method_->GetSchedule().EpisodesUntilDue(), kMaxRolloutSteps / settings_.max_steps));
  learner_.tally = {};
  if (RunsInKernel()) return;
  const CpuStopwatch watch;
  PlayRollout();
  record_[Metric::kSecondsExplore][iteration] += watch.Seconds();
}

bool Run::HasTrained(uint32_t iteration) const {
  return method_->GetSchedule().Episodes() >= (uint64_t{iteration} + 1) * experiment_.episodes;
}

bool Run::EndRollout(uint32_t iteration) {
  using enum Metric;
  const kernels::RolloutTally& tally = learner_.tally;
  method_->GetSchedule().NoteTraining(tally.episodes, tally.steps);
  record_[kTrainReturn][iteration] += tally.reward;
  record_[kTrainViolations][iteration] += tally.violations;
  const uint32_t spec_violations = CountSpecViolations();
  record_[kTrainSpecViolations][iteration] += spec_violations;
  method_->GetExperience().AddViolatingEpisodes(spec_violations);
  record_[kTrainGoals][iteration] += tally.goals;
  record_[kTrainTimeouts][iteration] += tally.episodes - tally.endings;
  record_[kTrainSteps][iteration] += tally.steps;
  record_[kBlockedFraction][iteration] += tally.blocked_steps;
  if (HasTrained(iteration)) {
    record_[kTrainReturn][iteration] /= experiment_.episodes;
    record_[kBlockedFraction][iteration] /= record_[kTrainSteps][iteration];
    if (settings_.ties == Ties::kLast) learner_.rules.ties = kernels::TieBreak::Last();
  }
  if (options_.keeps_log) CountActions();
  if (!Parts().learns) return false;

  const Profile::Part part("feeding");
  const CpuStopwatch watch;
  if (FeedRollout() && tally.violations > 0) {
    method_->GetSchedule().NoteNews();
    if (method_->GetSchedule().IsPaced()) CloseViolatingActions();
    learner_.closed = closed_.View();
  }
  record_[kSecondsLearn][iteration] += watch.Seconds();
  return method_->DueBetweenEpisodes() != Schedule::Due::kNo && !HasTrained(iteration);
}

void Run::Learn(uint32_t iteration) {
  using enum Metric;
  const CpuStopwatch watch;
  const EstimateSize size = method_->Learn();
  if (Parts().estimator == nullptr) return;
  record_[kModelStates][iteration] = size.states;
  record_[kTreeNodes][iteration] = static_cast<double>(size.alergia.tree_nodes);
  record_[kCompatibilityTests][iteration] += static_cast<double>(size.alergia.tests);
  record_[kMerges][iteration] += static_cast<double>(size.alergia.merges);
  record_[kSecondsLearn][iteration] += watch.Seconds();
}

void Run::Install(Use use, std::optional<kernels::ChoiceValues> values) {
  closed_.OpenAll();
  learner_.closed = {};
  const uint64_t updates_before = method_->ValueUpdates();
  evaluation_policy_ = WithOrigin(origin_, [&] { return method_->Plan(use); });
  if (use == Use::kTraining && evaluation_policy_) {
    policy_ = evaluation_policy_;
    learner_.policy = policy_->View();
  }
  std::optional<Masks> masks =
      WithOrigin(origin_, [&] { return method_->Solve(use, std::move(values)); });
  // The first shield is not counted, as runs may share it.
  if (method_->GetSchedule().Episodes() > 0) {
    work_.rebuilds += use == Use::kTraining && (masks || evaluation_policy_) ? 1 : 0;
    work_.value_updates += method_->ValueUpdates() - updates_before;
  }
  if (masks && options_.keeps_log && (!Parts().learns || HasTrained(experiment_.iterations - 1))) {
    last_masks_ = masks;
  }
  InstallShield(use, std::move(masks));
}

void Run::RecordNeededRisk() {
  if (const Budget* budget = BudgetFor(Use::kTraining)) {
    record_[Metric::kNeededRisk][0] = method_->NeededRisk(*budget);
  }
}

// A certificate needs counts and a Markov state. A robust budget has worked out the bound already.
void Run::RecordCertifiedRisk() {
  if (method_->Counts() == nullptr || !IsMarkov()) return;
  const Budget* budget = BudgetFor(Use::kConservative);
  record_[Metric::kCertifiedRisk][0] =
      budget != nullptr && budget->is_robust
          ? budget->least_risk
          : LeastRobustRisk(PoseIntervals(*method_->Counts(), settings_.confidence),
                            settings_.max_steps);
}

void Run::RecordWarnings() {
  if (!method_->HadEmptyMask()) return;
  record_.warnings.push_back(fmt::format(
      "arm {}: its shield allowed no available action in some state, so all were allowed there",
      Quoted(experiment_.arms[key_.arm].name)));
}

kernels::QLearner Run::ForEvaluation(uint32_t round) const {
  kernels::QLearner agent = learner_;
  if (evaluation_policy_) agent.policy = evaluation_policy_->View();
  agent.random = kernels::Random::Stream(experiment_.seeds[key_.seed], kEvaluation + round);
  return agent;
}

void Run::RecordEvaluation(uint32_t iteration, const kernels::EvaluationTally& tally) {
  using enum Metric;
  const uint32_t episodes = experiment_.eval_episodes;
  const bool is_final = iteration == experiment_.iterations;
  (is_final ? record_[kFinalReturn][0] : record_[kEvalReturn][iteration]) =
      episodes == 0 ? std::numeric_limits<double>::quiet_NaN() : tally.reward / episodes;
  (is_final ? record_[kFinalViolations][0] : record_[kEvalViolations][iteration]) =
      tally.violations;
  for (const MetricInfo& info : AllMetrics()) {
    if (info.measure != nullptr && !is_final) record_[info.metric][iteration] = info.measure(*this);
  }
  work_ = {};
  if (!is_final) WithOrigin(origin_, [&] { KeepRecorded(iteration); });
}

void Run::KeepRecorded(uint32_t iteration) {
  for (const auto& [name, value] : method_->GetExperience().TakeRecorded()) {
    const auto [entry, is_new] = record_.recorded.try_emplace(
        name, experiment_.iterations, std::numeric_limits<double>::quiet_NaN());
    if (is_new && IsReservedName(name)) {
      throw InputError(fmt::format("cannot record {}, as the results have that already", name));
    }
    if (record_.recorded.size() > kMaxRecordedNames) {
      throw InputError(fmt::format("a method can record up to {} names", kMaxRecordedNames));
    }
    entry->second[iteration] = value;
  }
}

}  // namespace shieldsmith
