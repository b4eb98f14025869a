#include "engine/sweep/run.h"

#include <algorithm>
#include <limits>
#include <utility>

#include "engine/base/stopwatch.h"
#include "engine/base/text.h"
#include "engine/certify/confidence.h"
#include "engine/sweep/plain_episodes.h"
#include "engine/sweep/recount.h"
#include "kernels/evaluation.h"
#include "kernels/step.h"

namespace shieldsmith {
namespace {

// Bounds the log of a stint.
constexpr uint32_t kMaxStintSteps = 1 << 18;
static_assert(kMaxStintSteps >= kMaxEpisodeSteps);

// Evaluation i draws from the stream of kEvaluation + i.
enum Purpose : uint64_t { kTraining = 0, kEvaluation = 1 };

uint64_t PatienceIn(const WorldTables& world) {
  const bool ends_in_goal =
      std::ranges::any_of(world.Terms().observations,
                          [](const Observation& seen) { return seen.is_final && seen.is_goal; });
  return ends_in_goal ? kEndlessPatience : kNoPatience;
}

bool NeedsLog(const ArmSettings& settings, const std::string& worlds_spec) {
  return settings.spec != worlds_spec || settings.LearnsAModel() || settings.ReadsExperience();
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

Run::Run(const Study& study, size_t index, std::span<float> q_table, size_t first_q, bool keeps_log,
         const kernels::Backend& backend)
    : key_(study.Setup().KeyOf(index)),
      experiment_(study.Setup()),
      settings_(study.SettingsOf(key_.world, key_.arm)),
      world_(study.World(key_.world)),
      monitor_(study.MonitorOf(key_.world, key_.arm)),
      has_own_spec_(settings_.spec != study.SpecOf(key_.world)),
      origin_{"arm " + Quoted(experiment_.arms[key_.arm].name)},
      method_(WithOrigin(origin_,
                         [&] {
                           return Method({settings_, world_.Terms(), monitor_, backend,
                                          experiment_.seeds[key_.seed], PatienceIn(world_),
                                          world_.Source().VisibleStateCount(), &world_},
                                         experiment_.episodes);
                         })),
      record_(index, experiment_.iterations) {
  if (keeps_log || NeedsLog(settings_, study.SpecOf(key_.world))) {
    // NOLINTNEXTLINE(*-c-arrays)
    log_ = std::make_unique_for_overwrite<kernels::LoggedStep[]>(kMaxStintSteps);
  }
  if (settings_.LearnsAModel()) {
    estimator_feeder_.emplace(world_, monitor_, *method_.TheEstimator(),
                              &backend == &kernels::ScalarBackend());
  }
  if (Experience* seen = method_.Seen()) {
    experience_feeder_.emplace(world_, has_own_spec_ ? &monitor_ : nullptr, *seen);
    if (settings_.ReadsTraces()) seen->AllTraces();
  }
  world_.FillQTable(q_table.subspan(first_q), static_cast<float>(settings_.q_init));
  learner_.world = world_.View();
  learner_.rules = RulesOf(settings_, method_.TheSchedule());
  learner_.q_table = q_table.data();
  learner_.first_q = first_q;
  learner_.log = log_.get();
  learner_.random = kernels::Random::Stream(experiment_.seeds[key_.seed], kTraining);
  learner_.epsilon = kernels::DecayEpsilon(learner_.rules, static_cast<float>(settings_.epsilon));
  learner_.penalty = static_cast<float>(settings_.penalty);
  if (settings_.HasPolicy()) kernels::StopQLearning(learner_);
  learner_.position = kernels::StartEpisode(learner_.world, learner_.shield, learner_.random);
}

void Run::BeginStint() {
  learner_.episodes_left = static_cast<uint32_t>(std::min<uint64_t>(
      method_.TheSchedule().EpisodesUntilDue(), kMaxStintSteps / settings_.max_steps));
  learner_.tally = {};
  if (!RunsInKernel()) WithOrigin(origin_, [&] { TrainPlainly(*method_.TheAgent(), learner_); });
}

bool Run::HasTrained(uint32_t iteration) const {
  return method_.TheSchedule().Episodes() >= (uint64_t{iteration} + 1) * experiment_.episodes;
}

bool Run::EndStint(uint32_t iteration) {
  using enum Metric;
  const kernels::StintTally& tally = learner_.tally;
  method_.TheSchedule().NoteTraining(tally.episodes, tally.steps);
  record_[kTrainReturn][iteration] += tally.reward;
  record_[kTrainViolations][iteration] += tally.violations;
  const uint32_t spec_violations = CountSpecViolations();
  record_[kTrainSpecViolations][iteration] += spec_violations;
  if (Experience* seen = method_.Seen()) seen->AddViolatingEpisodes(spec_violations);
  record_[kTrainGoals][iteration] += tally.goals;
  record_[kTrainTimeouts][iteration] += tally.episodes - tally.endings;
  record_[kTrainSteps][iteration] += tally.steps;
  record_[kBlockedFraction][iteration] += tally.blocked_steps;
  if (HasTrained(iteration)) {
    record_[kTrainReturn][iteration] /= experiment_.episodes;
    record_[kBlockedFraction][iteration] /= record_[kTrainSteps][iteration];
    if (settings_.ties == Ties::kLast) learner_.rules.ties = kernels::TieBreak::Last();
  }
  if (!estimator_feeder_ && !experience_feeder_) return false;

  const Stopwatch watch;
  bool has_news = estimator_feeder_ && estimator_feeder_->Feed(Log(), tally.episodes);
  has_news |= experience_feeder_ && experience_feeder_->Feed(Log());
  if (has_news && tally.violations > 0) {
    method_.TheSchedule().NoteNews();
    if (method_.TheSchedule().IsPaced()) closed_.CloseAfter(Log());
    learner_.closed = closed_.View();
  }
  record_[kSecondsLearn][iteration] += watch.Seconds();
  return method_.DueBetweenEpisodes() != Schedule::Due::kNo && !HasTrained(iteration);
}

void Run::Learn(uint32_t iteration) {
  using enum Metric;
  const Stopwatch watch;
  if (estimator_feeder_) estimator_feeder_->TellRepeats();
  const EstimateSize size = method_.Learn();
  if (method_.TheEstimator() == nullptr) return;
  record_[kModelStates][iteration] = size.states;
  record_[kTreeNodes][iteration] = static_cast<double>(size.alergia.tree_nodes);
  record_[kCompatibilityTests][iteration] += static_cast<double>(size.alergia.tests);
  record_[kMerges][iteration] += static_cast<double>(size.alergia.merges);
  record_[kSecondsLearn][iteration] += watch.Seconds();
}

void Run::Rebuild(Use use) {
  closed_.OpenAll();
  learner_.closed = {};
  evaluation_policy_ = WithOrigin(origin_, [&] { return method_.Plan(use); });
  if (use == Use::kTraining && evaluation_policy_) {
    policy_ = evaluation_policy_;
    learner_.policy = policy_->View();
  }
  evaluation_shield_.reset();
  std::optional<Masks> masks = WithOrigin(origin_, [&] { return method_.Build(use); });
  if (!masks) return;
  const std::shared_ptr<ShieldTable> outdated = std::exchange(
      use == Use::kEvaluation ? evaluation_shield_ : shield_, Tabulated(std::move(*masks)));
  if (outdated.use_count() == 1) outdated->Recycle();
  if (use != Use::kEvaluation) PutUnder(*shield_, learner_);
}

// Nothing has been learned that sets them apart.
bool Run::ShareShieldOf(const Run& other) {
  const bool is_alike = key_.world == other.key_.world && key_.arm == other.key_.arm;
  if (!is_alike || !other.shield_ || settings_.TheRule()->uses_seed || settings_.agent_entry) {
    return false;
  }
  shield_ = other.shield_;
  method_.TakeAsBuilt();
  PutUnder(*shield_, learner_);
  return true;
}

// Under a budget the table has rows of costs in place of masks.
std::shared_ptr<ShieldTable> Run::Tabulated(Masks masks) const {
  const uint32_t actions = learner_.world.action_count;
  std::vector<kernels::ActionSet> by_state(masks.allowed.size() / actions, kernels::kEveryAction);
  for (size_t state = 0; state < by_state.size(); ++state) {
    for (uint32_t action = 0; action < actions; ++action) {
      by_state[state] ^= kernels::ActionSet{masks.allowed[state * actions + action] == 0} << action;
    }
  }
  if (masks.budget) {
    const std::vector<uint32_t>& rows = masks.budget->table.row_of_state;
    by_state.assign(rows.begin(), rows.end());
  }
  const Tabulator tabulator(world_.Seen(), monitor_);
  const Estimator* estimator = method_.TheEstimator();
  auto shield =
      std::make_shared<ShieldTable>(estimator != nullptr ? estimator->Tabulate(by_state, tabulator)
                                                         : tabulator.ByState(by_state));
  if (masks.budget) shield->SetBudget(std::move(*masks.budget));
  return shield;
}

void Run::RecordNeededRisk() {
  if (!shield_ || !shield_->TheBudget()) return;
  record_[Metric::kNeededRisk][0] =
      std::max(shield_->TheBudget()->least_risk, method_.TheEstimator()->RiskOfTheTask());
}

// A robust budget has the figure already.
void Run::RecordCertifiedRisk() {
  const Estimator* estimator = method_.TheEstimator();
  if (estimator == nullptr || estimator->Counts() == nullptr || !world_.Source().IsMarkov()) {
    return;
  }
  const std::optional<Budget>& budget = shield_->TheBudget();
  record_[Metric::kCertifiedRisk][0] =
      budget && budget->is_robust
          ? budget->least_risk
          : LeastRobustRisk(PoseIntervals(*estimator->Counts(), settings_.confidence),
                            settings_.max_steps);
}

// Between stints the agent stands at the start that it has drawn, and the new shield meets it
// there.
void Run::PutUnder(const ShieldTable& shield, kernels::QLearner& learner) const {
  learner.shield = shield.View();
  if (const auto& budget = shield.TheBudget()) {
    learner.rules.greedy_share = std::max<float>(settings_.greedy_share, budget->least_share);
    learner.rules.exploring_share = std::max<float>(settings_.exploring_share, budget->least_share);
  }
  const uint32_t start = world_.StartIn(learner.position.state);
  learner.position = kernels::StartAt(learner.shield, learner.world.outcomes[start]);
}

kernels::EvaluationTally Run::EvaluateOwnAgent(uint32_t round, uint32_t episodes) {
  return WithOrigin(origin_, [&] {
    return EvaluatePlainly(*method_.TheAgent(), ForEvaluation(round), episodes);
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
  uint32_t state = 0;
  uint32_t violations = 0;
  Recount(world_, Log(), [&](std::span<const AgentStep> steps) {
    for (const AgentStep& step : steps) {
      if (state != monitor_.Violated()) state = monitor_.Next(state, step.observation);
      if (step.kind != AgentStep::kLast) continue;
      violations += std::exchange(state, 0) == monitor_.Violated() ? 1 : 0;
    }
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
  const WorldTables& tables = study.World(world);
  const uint64_t steps = uint64_t{experiment.iterations} * experiment.episodes * settings.max_steps;
  uint64_t bytes = tables.QTableSize() * sizeof(float) +
                   AllMetrics().size() * experiment.iterations * sizeof(double);
  if (NeedsLog(settings, study.SpecOf(world))) {
    bytes += std::min<uint64_t>(steps, kMaxStintSteps) * sizeof(kernels::LoggedStep);
  }
  if (settings.TheRule() != nullptr || settings.ReadsExperience()) {
    const uint64_t choices = tables.Seen().true_places.size() * tables.Terms().ActionCount();
    bytes += std::max(kBytesPerModelChoice * choices,
                      kBytesPerModelEdge * tables.Source().graph.EdgeCount()) *
             study.MonitorOf(world, arm).MemoryCount();
  }
  if (settings.HasBudget()) {
    constexpr uint64_t kCopiesOfCosts = 4;  // two shields', and the new one's while they grow
    bytes += kCopiesOfCosts * sizeof(float) *
             std::min<uint64_t>(tables.Seen().true_places.size(), steps) * tables.View().width *
             study.MonitorOf(world, arm).MemoryCount() * settings.max_steps;
  }
  if (settings.agent_entry) {
    bytes += settings.agent_entry->bytes_per_state_and_step * settings.max_steps *
             std::min<uint64_t>(tables.TileCount(), steps);
  }
  if (settings.KeepsTraces() && tables.Terms().alphabet.Size() > 256) {
    bytes += steps * 2 * sizeof(Symbol);
  }
  if (settings.ReadsTraces()) bytes += steps * kBytesPerKeptStep;
  if (settings.TheEstimator() != nullptr) bytes += steps * settings.TheEstimator()->bytes_per_step;
  return bytes;
}

}  // namespace shieldsmith
