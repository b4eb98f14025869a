#include "engine/sweep/run.h"

#include <algorithm>
#include <limits>
#include <utility>

#include "engine/base/stopwatch.h"
#include "kernels/step.h"

namespace shieldsmith {
namespace {

// Bounds the log of a stint, and keeps the float sum of its step rewards exact.
constexpr uint32_t kMaxStintSteps = 1 << 18;
static_assert(kMaxStintSteps >= kMaxEpisodeSteps);

// Evaluation i draws from the stream of kEvaluation + i.
enum Purpose : uint64_t { kTraining = 0, kEvaluation = 1 };

std::unique_ptr<ShieldModel> MakeModel(const ArmSettings& settings, const Vocabulary& vocabulary,
                                       const WorldTables& world) {
  switch (settings.model) {
    case ModelKind::kNone:
      break;
    case ModelKind::kIoAlergia:  // runs keep the threads busy, so tests need not
      return MakeAlergiaModel(vocabulary, {settings.alergia_eps, AlergiaVariant::kFast, false});
    case ModelKind::kIoAlergia2022:
      return MakeAlergiaModel(vocabulary, {settings.alergia_eps, AlergiaVariant::k2022, false});
    case ModelKind::kOracle:
      return MakeOracleModel(vocabulary, world);
    case ModelKind::kLayered:
      return MakeLayeredModel(vocabulary);
  }
  return nullptr;
}

}  // namespace

Run::Run(const Study& study, RunKey key)
    : experiment_(study.Setup()),
      settings_(experiment_.arms[key.arm].settings),
      world_(study.World(key.world)),
      monitor_(study.VocabularyOf(key.world, key.arm).monitor),
      seed_(experiment_.seeds[key.seed]),
      model_(MakeModel(settings_, study.VocabularyOf(key.world, key.arm), world_)),
      log_(new kernels::LoggedStep[kMaxStintSteps]),
      record_(experiment_.IndexOf(key), experiment_.iterations) {
  for (uint32_t label = 0; label < world_.observations.size(); ++label) {
    const bool violates = monitor_.Next(0, label) == monitor_.Violated();
    violates_only_in_pits_ &=
        monitor_.IsInvariant() && violates == (world_.observations[label] == "pit");
  }
}

kernels::Random Run::TrainingStream() const { return kernels::Random::Stream(seed_, kTraining); }

void Run::BeginStint(kernels::Agent& agent) {
  const bool is_eager =
      model_ && settings_.rebuild == Rebuild::kEagerly && episodes_ < kEagerEpisodes;
  const auto left = static_cast<uint32_t>(experiment_.episodes - episodes_ % experiment_.episodes);
  agent.episodes_left = is_eager ? 1 : std::min(left, kMaxStintSteps / settings_.max_steps);
  agent.tally = {};
  agent.log = log_.get();
  agent.shield = shield_.View();
  agent.position = kernels::StartOfEpisode(world_.View(), agent.shield);
}

bool Run::EndStint(const kernels::Agent& agent, uint32_t iteration) {
  using enum Metric;
  const kernels::Tally& tally = agent.tally;
  episodes_ += tally.episodes;
  record_[kTrainReturn][iteration] += tally.reward;
  record_[kTrainViolations][iteration] += tally.violations;
  record_[kTrainSpecViolations][iteration] += CountSpecViolations(agent);
  record_[kTrainGoals][iteration] += tally.goals;
  record_[kTrainTimeouts][iteration] += tally.episodes - tally.goals - tally.violations;
  record_[kTrainSteps][iteration] += tally.steps;
  record_[kBlockedFraction][iteration] += tally.blocked_steps;
  if (HasTrained(iteration)) {
    record_[kTrainReturn][iteration] /= experiment_.episodes;
    record_[kBlockedFraction][iteration] /= record_[kTrainSteps][iteration];
  }
  if (!model_) return false;

  const Stopwatch watch;
  const bool has_news = model_->Observe(ExperienceOf(agent)) && tally.violations > 0;
  record_[kSecondsLearn][iteration] += watch.Seconds();
  return settings_.rebuild == Rebuild::kEagerly && !HasTrained(iteration) &&
         (has_news || episodes_ <= kEagerEpisodes);
}

void Run::Learn(uint32_t iteration) {
  using enum Metric;
  if (!model_) return;
  const Stopwatch watch;
  const ModelSummary summary = model_->Learn();
  record_[kModelStates][iteration] = summary.states;
  record_[kTreeNodes][iteration] = static_cast<double>(summary.alergia.tree_nodes);
  record_[kCompatibilityTests][iteration] += static_cast<double>(summary.alergia.tests);
  record_[kMerges][iteration] += static_cast<double>(summary.alergia.merges);
  record_[kSecondsLearn][iteration] += watch.Seconds();
}

void Run::Install(const PosedProblem& posed, std::span<const double> values) {
  const std::vector<uint8_t> allowed =
      Permit(posed, values, settings_.lambda, settings_.keep_route);
  const kernels::SparseMdp& graph = posed.product.problem.graph;
  std::vector<uint8_t> masks(graph.StateCount(), kernels::kAllActions);
  for (const uint32_t state : graph.States()) {
    for (const uint32_t choice : graph.Choices(state)) {
      masks[state] ^= (allowed[choice] ^ 1U) << (choice - graph.first_choice[state]);
    }
  }
  shield_ = model_->Tabulate(masks, Tabulator(world_, monitor_));
}

void Run::Evaluate(const kernels::Backend& backend, const kernels::GreedyPolicy& policy,
                   uint32_t iteration) {
  using enum Metric;
  const Stopwatch watch;
  const uint32_t episodes = experiment_.eval_episodes;
  const kernels::EvaluationTally tally =
      backend.evaluate(policy, episodes, kernels::Random::Stream(seed_, kEvaluation + iteration));
  const bool is_final = iteration == experiment_.iterations;
  (is_final ? record_[kFinalReturn][0] : record_[kEvalReturn][iteration]) =
      episodes == 0 ? std::numeric_limits<double>::quiet_NaN() : tally.reward / episodes;
  (is_final ? record_[kFinalViolations][0] : record_[kEvalViolations][iteration]) =
      tally.violations;
  record_[kSecondsEvaluate][is_final ? iteration - 1 : iteration] += watch.Seconds();
}

Experience Run::ExperienceOf(const kernels::Agent& agent) const {
  return {LogOf(agent), world_.start, world_.hidden_bits, world_.observation_of_tile};
}

uint32_t Run::CountSpecViolations(const kernels::Agent& agent) const {
  if (violates_only_in_pits_) return agent.tally.violations;
  const Experience experience = ExperienceOf(agent);
  const uint32_t start = monitor_.Next(0, experience.Start().observation);
  uint32_t state = start;
  uint32_t violations = 0;
  experience.ForEachStep([&](uint32_t, Percept percept, bool is_last) {
    if (state != monitor_.Violated()) state = monitor_.Next(state, percept.observation);
    if (is_last) violations += std::exchange(state, start) == monitor_.Violated() ? 1 : 0;
  });
  return violations;
}

uint64_t Run::MemoryBound(const Study& study, size_t world, size_t arm) {
  // Measured on the largest built-in worlds, and rounded up.
  constexpr uint64_t kBytesPerModelState = 1024;
  constexpr uint64_t kBytesPerLazyStep = 4;
  constexpr uint64_t kBytesPerEagerStep = 32;

  const Experiment& experiment = study.Setup();
  const ArmSettings& settings = experiment.arms[arm].settings;
  const WorldTables& tables = study.World(world);
  const uint64_t steps = uint64_t{experiment.iterations} * experiment.episodes * settings.max_steps;
  uint64_t bytes = tables.TileCount() * sizeof(kernels::QRow) +
                   std::min<uint64_t>(steps, kMaxStintSteps) * sizeof(kernels::LoggedStep) +
                   kMetrics.size() * experiment.iterations * sizeof(double);
  if (settings.model != ModelKind::kNone) {
    bytes += kBytesPerModelState * tables.StateCount() *
             study.VocabularyOf(world, arm).monitor.MemoryCount();
  }
  if (settings.KeepsTraces()) {
    const bool is_wide = tables.observations.size() * kernels::kActions >= 256;
    bytes += steps * (is_wide ? 2 * sizeof(Symbol) : 0);
    bytes +=
        steps * (settings.model == ModelKind::kIoAlergia ? kBytesPerLazyStep : kBytesPerEagerStep);
  }
  return bytes;
}

}  // namespace shieldsmith
