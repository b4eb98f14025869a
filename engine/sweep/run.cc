#include "engine/sweep/run.h"

#include <algorithm>
#include <limits>
#include <utility>

#include "engine/base/stopwatch.h"
#include "engine/base/text.h"
#include "engine/certify/confidence.h"
#include "engine/sweep/plain_episodes.h"
#include "kernels/evaluation.h"
#include "kernels/step.h"

namespace shieldsmith {
namespace {

// A rollout ends before it can take more steps than this, which bounds the size of its log.
constexpr uint32_t kMaxRolloutSteps = 1 << 18;
static_assert(kMaxRolloutSteps >= kMaxEpisodeSteps);

// Which of a seed's random streams is used. Round i of evaluation uses the stream kEvaluation + i.
enum Purpose : uint64_t { kTraining = 0, kEvaluation = 1 };

uint64_t PatienceIn(const WorldTables& world) {
  const bool ends_in_goal =
      std::ranges::any_of(world.GetVocabulary().observations,
                          [](const Observation& seen) { return seen.is_final && seen.is_goal; });
  return ends_in_goal ? kEndlessPatience : kNoPatience;
}

bool NeedsLog(const Study& study, size_t world, size_t arm) {
  return study.SettingsOf(world, arm).spec != study.SpecOf(world) || study.PartsOf(arm).learns;
}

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

Run::Run(const Study& study, size_t index, std::span<float> q_table, size_t first_q,
         const RunOptions& options)
    : key_(study.Setup().KeyOf(index)),
      experiment_(study.Setup()),
      settings_(study.SettingsOf(key_.world, key_.arm)),
      world_(study.World(key_.world)),
      monitor_(study.MonitorOf(key_.world, key_.arm)),
      has_own_spec_(settings_.spec != study.SpecOf(key_.world)),
      origin_{"arm " + Quoted(experiment_.arms[key_.arm].name)},
      method_(WithOrigin(origin_,
                         [&] {
                           return Method(
                               {settings_, world_.GetVocabulary(), monitor_, options.backend,
                                experiment_.seeds[key_.seed], PatienceIn(world_),
                                world_.Source().VisibleStateCount(), &world_},
                               experiment_.episodes);
                         })),
      feeder_(world_, monitor_, options.takes_shortcuts),
      record_(index, experiment_.iterations) {
  if (options.keeps_log || NeedsLog(study, key_.world, key_.arm)) {
    // NOLINTNEXTLINE(*-c-arrays)
    log_ = std::make_unique_for_overwrite<kernels::LoggedStep[]>(kMaxRolloutSteps);
  }
  if (Parts().reads_experience) PrepareExperience();
  world_.FillQTable(q_table.subspan(first_q), static_cast<float>(settings_.q_init));
  learner_.world = world_.View();
  learner_.rules = RulesOf(settings_, method_.GetSchedule());
  learner_.q_table = q_table.data();
  learner_.first_q = first_q;
  learner_.log = log_.get();
  learner_.random = kernels::Random::Stream(experiment_.seeds[key_.seed], kTraining);
  learner_.epsilon = kernels::DecayEpsilon(learner_.rules, static_cast<float>(settings_.epsilon));
  learner_.penalty = static_cast<float>(settings_.penalty);
  if (Parts().has_policy) kernels::StopQLearning(learner_);
  learner_.position = kernels::StartEpisode(learner_.world, learner_.shield, learner_.random);
}

// A table's states and actions are known before the first episode.
void Run::PrepareExperience() {
  Experience& experience = method_.GetExperience();
  experience.GrowTo(world_.Source().VisibleStateCount());
  for (uint32_t state = 0; state < experience.StateCount(); ++state) {
    const kernels::ActionSet available = world_.Source().ActionsOfAgentState(state);
    for (uint32_t action = 0; action < experience.ActionCount(); ++action) {
      experience.SetAvailable(state, action, kernels::Has(available, action));
    }
  }
  experience.OfferTraces(TraceRecorder(world_.GetVocabulary()).EmptyTraces());
  if (Parts().reads_traces) experience.AllTraces();
}

void Run::BeginRollout() {
  learner_.episodes_left = static_cast<uint32_t>(std::min<uint64_t>(
      method_.GetSchedule().EpisodesUntilDue(), kMaxRolloutSteps / settings_.max_steps));
  learner_.tally = {};
  if (!RunsInKernel()) WithOrigin(origin_, [&] { TrainPlainly(*method_.GetAgent(), learner_); });
}

bool Run::HasTrained(uint32_t iteration) const {
  return method_.GetSchedule().Episodes() >= (uint64_t{iteration} + 1) * experiment_.episodes;
}

bool Run::EndRollout(uint32_t iteration) {
  using enum Metric;
  const kernels::RolloutTally& tally = learner_.tally;
  method_.GetSchedule().NoteTraining(tally.episodes, tally.steps);
  record_[kTrainReturn][iteration] += tally.reward;
  record_[kTrainViolations][iteration] += tally.violations;
  const uint32_t spec_violations = CountSpecViolations();
  record_[kTrainSpecViolations][iteration] += spec_violations;
  method_.GetExperience().AddViolatingEpisodes(spec_violations);
  record_[kTrainGoals][iteration] += tally.goals;
  record_[kTrainTimeouts][iteration] += tally.episodes - tally.endings;
  record_[kTrainSteps][iteration] += tally.steps;
  record_[kBlockedFraction][iteration] += tally.blocked_steps;
  if (HasTrained(iteration)) {
    record_[kTrainReturn][iteration] /= experiment_.episodes;
    record_[kBlockedFraction][iteration] /= record_[kTrainSteps][iteration];
    if (settings_.ties == Ties::kLast) learner_.rules.ties = kernels::TieBreak::Last();
  }
  if (!Parts().learns) return false;

  const Stopwatch watch;
  if (feeder_.Feed(Log(), tally.episodes, method_) && tally.violations > 0) {
    method_.GetSchedule().NoteNews();
    if (method_.GetSchedule().IsPaced()) closed_.CloseAfter(Log());
    learner_.closed = closed_.View();
  }
  record_[kSecondsLearn][iteration] += watch.Seconds();
  return method_.DueBetweenEpisodes() != Schedule::Due::kNo && !HasTrained(iteration);
}

void Run::Learn(uint32_t iteration) {
  using enum Metric;
  const Stopwatch watch;
  feeder_.Flush(method_);
  const EstimateSize size = method_.Learn();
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
  evaluation_policy_ = WithOrigin(origin_, [&] { return method_.Plan(use); });
  if (use == Use::kTraining && evaluation_policy_) {
    policy_ = evaluation_policy_;
    learner_.policy = policy_->View();
  }
  evaluation_shield_.reset();
  std::optional<Masks> masks =
      WithOrigin(origin_, [&] { return method_.Solve(use, std::move(values)); });
  if (!masks) return;
  const Tabulator tabulator(world_.GetPerception(), monitor_);
  const std::shared_ptr<ShieldTable> outdated =
      std::exchange(use == Use::kEvaluation ? evaluation_shield_ : shield_,
                    std::make_shared<ShieldTable>(method_.Compile(std::move(*masks), tabulator)));
  if (outdated.use_count() == 1) outdated->Recycle();
  if (use != Use::kEvaluation) PutUnder(*shield_, learner_);
}

bool Run::ShareShieldOf(const Run& other) {
  const bool is_alike = key_.world == other.key_.world && key_.arm == other.key_.arm;
  if (!is_alike || !other.shield_ || Parts().rule->uses_seed || !Parts().is_q_learner) {
    return false;
  }
  shield_ = other.shield_;
  method_.TakeAsSolved();
  PutUnder(*shield_, learner_);
  return true;
}

void Run::RecordNeededRisk() {
  if (!shield_ || !shield_->TheBudget()) return;
  record_[Metric::kNeededRisk][0] = method_.NeededRisk(*shield_->TheBudget());
}

// A certificate needs counts and a Markov state. A robust budget has worked out the bound already.
void Run::RecordCertifiedRisk() {
  if (method_.Counts() == nullptr || !world_.Source().IsMarkov()) return;
  const std::optional<Budget>& budget = shield_->TheBudget();
  record_[Metric::kCertifiedRisk][0] =
      budget && budget->is_robust
          ? budget->least_risk
          : LeastRobustRisk(PoseIntervals(*method_.Counts(), settings_.confidence),
                            settings_.max_steps);
}

// Between rollouts the agent stands at the start that it has drawn, and the new shield meets it
// there.
void Run::PutUnder(const ShieldTable& shield, kernels::QLearner& learner) const {
  learner.shield = shield.View();
  if (const auto& budget = shield.TheBudget()) {
    learner.rules.greedy_share = std::max<float>(settings_.greedy_share, budget->least_share);
    learner.rules.exploring_share = std::max<float>(settings_.exploring_share, budget->least_share);
  }
  const OutcomeId start = world_.StartIn(TableStateId(learner.position.state));
  learner.position = kernels::StartAt(learner.shield, world_.OutcomeAt(start));
}

kernels::EvaluationTally Run::EvaluateOwnAgent(uint32_t round, uint32_t episodes) {
  return WithOrigin(origin_, [&] {
    return EvaluatePlainly(*method_.GetAgent(), ForEvaluation(round), episodes);
  });
}

kernels::QLearner Run::ForEvaluation(uint32_t round) const {
  kernels::QLearner agent = learner_;
  if (evaluation_shield_) PutUnder(*evaluation_shield_, agent);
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
}

uint32_t Run::CountSpecViolations() const {
  if (!has_own_spec_) return learner_.tally.violations;
  bool has_violated = false;
  uint32_t violations = 0;
  ForEachStep(world_, monitor_, Log(), [&](const AgentStep& step, const kernels::Outcome&) {
    has_violated |= step.violates;
    if (step.kind == AgentStep::kLast) violations += std::exchange(has_violated, false) ? 1 : 0;
  });
  return violations;
}

uint64_t Run::MemoryBound(const Study& study, size_t world, size_t arm) {
  // Measured on the largest built-in worlds, and rounded up.
  constexpr uint64_t kBytesPerModelChoice = 256;
  constexpr uint64_t kBytesPerModelEdge = 64;
  constexpr uint64_t kBytesPerKeptStep = 4;

  const Experiment& experiment = study.Setup();
  const ArmSettings& settings = study.SettingsOf(world, arm);
  const ArmParts& parts = study.PartsOf(arm);
  const WorldTables& tables = study.World(world);
  const uint64_t steps = uint64_t{experiment.iterations} * experiment.episodes * settings.max_steps;
  uint64_t bytes = tables.QTableSize() * sizeof(float) +
                   AllMetrics().size() * experiment.iterations * sizeof(double);
  if (NeedsLog(study, world, arm)) {
    bytes += std::min<uint64_t>(steps, kMaxRolloutSteps) * sizeof(kernels::LoggedStep);
  }
  if (parts.rule != nullptr || parts.reads_experience) {
    const uint64_t choices =
        tables.GetPerception().true_places.size() * tables.GetVocabulary().ActionCount();
    bytes += std::max(kBytesPerModelChoice * choices,
                      kBytesPerModelEdge * tables.Source().graph.EdgeCount()) *
             study.MonitorOf(world, arm).MemoryCount();
  }
  if (parts.has_budget) {
    constexpr uint64_t kCopiesOfCosts = 4;  // two shields, and a third that doubles as it grows
    bytes += kCopiesOfCosts * sizeof(float) *
             std::min<uint64_t>(tables.GetPerception().true_places.size(), steps) *
             tables.View().width * study.MonitorOf(world, arm).MemoryCount() * settings.max_steps;
  }
  bytes += parts.agent->bytes_per_state_and_step * settings.max_steps *
           std::min<uint64_t>(tables.TileCount(), steps);
  if (parts.keeps_traces && tables.GetVocabulary().alphabet.Size() > 256) {
    bytes += steps * 2 * sizeof(Symbol);
  }
  if (parts.reads_traces) bytes += steps * kBytesPerKeptStep;
  if (parts.estimator != nullptr) bytes += steps * parts.estimator->bytes_per_step;
  return bytes;
}

}  // namespace shieldsmith
