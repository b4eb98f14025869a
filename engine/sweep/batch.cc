#include "engine/sweep/batch.h"

#include <algorithm>
#include <numeric>

#include "engine/base/threads.h"
#include "kernels/step.h"

namespace shieldsmith {

Batch::Batch(const Study& study, const BatchPlan& plan, BatchContext context)
    : experiment_(study.Setup()),
      settings_(experiment_.arms[plan.arm].settings),
      world_(study.World(plan.world)),
      plan_(plan),
      context_(std::move(context)),
      name_(experiment_.worlds[plan.world].name + " / " + experiment_.arms[plan.arm].name),
      rules_{.alpha = static_cast<float>(settings_.alpha),
             .gamma = static_cast<float>(settings_.gamma),
             .epsilon_decay = static_cast<float>(settings_.epsilon_decay),
             .epsilon_floor = static_cast<float>(settings_.epsilon_floor),
             .max_steps = settings_.max_steps,
             .target_skips_blocked = settings_.q_target == QTarget::kAllowedActions,
             .pause_on_violation =
                 settings_.rebuild == Rebuild::kEagerly && settings_.model != ModelKind::kNone},
      q_rows_(plan.seeds.size() * world_.TileCount()) {
  for (const size_t seed : plan.seeds) {
    Run& run = runs_.emplace_back(study, RunKey{plan.world, plan.arm, seed});
    run.Learn(0);
    kernels::Agent& agent = agents_.emplace_back();
    agent.random = run.TrainingStream();
    agent.epsilon = kernels::DecayEpsilon(rules_, static_cast<float>(settings_.epsilon));
    agent.first_q_row = static_cast<uint32_t>(agents_.size() - 1) * world_.TileCount();
  }
  RebuildShields(AllRuns(), Completion::kSelfLoop, 0);  // with nothing learned, they allow all
  rules_.shield_input = runs_.front().Table().input;
  rules_.keep_log = runs_.front().NeedsLog() || context_.on_stint;
}

void Batch::Explore() {
  const Profile::Span span = Trace("explore");
  std::vector<size_t> training = AllRuns();
  std::vector<size_t> resting = training;
  std::vector<size_t> outdated;
  double seconds = 0;
  while (!training.empty() && !context_.ShouldStop()) {
    for (const size_t i : resting) runs_[i].BeginStint(agents_[i]);
    const Stopwatch watch;
    context_.backend->train(world_.View(), rules_, q_rows_, agents_);
    seconds += watch.Seconds();

    resting.clear();
    outdated.clear();
    std::erase_if(training, [&](size_t i) {
      if (agents_[i].episodes_left > 0) return false;
      if (context_.on_stint) context_.on_stint(runs_[i], agents_[i]);
      if (runs_[i].EndStint(agents_[i], iteration_)) outdated.push_back(i);
      if (!runs_[i].HasTrained(iteration_)) resting.push_back(i);
      return runs_[i].HasTrained(iteration_);
    });
    for (const size_t i : outdated) runs_[i].Learn(iteration_);
    RebuildShields(outdated, Completion::kSelfLoop, iteration_);
  }
  for (Run& run : runs_) {
    run.Record()[Metric::kSecondsExplore][iteration_] = seconds / static_cast<double>(runs_.size());
  }
}

void Batch::Learn() {
  const Profile::Span span = Trace("learn");
  ForEachInParallel(runs_.size(), [&](size_t i) {
    const Profile::Span run_span(settings_.KeepsTraces() ? context_.profile : nullptr, "ioalergia",
                                 name_, iteration_ + 1);
    if (!context_.ShouldStop()) runs_[i].Learn(iteration_);
  });
}

void Batch::Synthesize() {
  const Profile::Span span = Trace("synthesize");
  RebuildShields(AllRuns(), Completion::kSelfLoop, iteration_);
  rules_.ties_take_last = settings_.ties == Ties::kLast;
}

void Batch::Evaluate() {
  const Profile::Span span = Trace("evaluate");
  EvaluateAll();
  ++iteration_;
}

std::vector<RunRecord> Batch::Conclude() {
  const Profile::Span span = Trace("conclude");
  RebuildShields(AllRuns(), Completion::kSink, iteration_ - 1);
  EvaluateAll();
  std::vector<RunRecord> records;
  for (Run& run : runs_) records.push_back(run.Record());
  return records;
}

kernels::GreedyPolicy Batch::PolicyOf(size_t index) const {
  return {world_.View(), rules_, runs_[index].Table().View(), &q_rows_[agents_[index].first_q_row]};
}

std::vector<size_t> Batch::AllRuns() const {
  std::vector<size_t> indices(runs_.size());
  std::iota(indices.begin(), indices.end(), 0);
  return indices;
}

void Batch::RebuildShields(const std::vector<size_t>& indices, Completion completion,
                           uint32_t iteration) {
  if (settings_.model == ModelKind::kNone || indices.empty()) return;
  const Stopwatch watch;
  std::vector<PosedProblem> posed(indices.size());
  std::vector<const kernels::SafetyProblem*> problems;
  for (size_t i = 0; i < indices.size(); ++i) {
    posed[i] = runs_[indices[i]].Model()->Pose(completion);
    problems.push_back(&posed[i].product.problem);
  }
  const auto values = context_.backend->solve(problems, settings_.horizon);
  for (size_t i = 0; i < indices.size(); ++i) runs_[indices[i]].Install(posed[i], values[i]);
  const double share = watch.Seconds() / static_cast<double>(indices.size());
  for (const size_t i : indices) runs_[i].Record()[Metric::kSecondsSynthesize][iteration] += share;
}

void Batch::EvaluateAll() {
  ForEachInParallel(runs_.size(), [&](size_t i) {
    if (!context_.ShouldStop()) runs_[i].Evaluate(*context_.backend, PolicyOf(i), iteration_);
  });
}

Profile::Span Batch::Trace(const char* task) const {
  return {context_.profile, task, name_, std::min(iteration_ + 1, experiment_.iterations)};
}

}  // namespace shieldsmith
