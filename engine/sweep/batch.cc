#include "engine/sweep/batch.h"

#include <algorithm>
#include <map>
#include <numeric>

#include "engine/base/threads.h"
#include "engine/sweep/learned.h"
#include "engine/sweep/run_description.h"
#include "engine/sweep/run_memory.h"
#include "engine/sweep/run_validation.h"
#include "engine/sweep/simulator_run.h"
#include "engine/sweep/table_run.h"
#include "kernels/evaluation.h"

namespace shieldsmith {
namespace {

std::string NameOfBatch(const Experiment& experiment, const BatchPlan& plan) {
  const RunKey first = experiment.KeyOf(plan.runs.front());
  const RunKey last = experiment.KeyOf(plan.runs.back());
  return experiment.worlds[first.world].name + " / " + experiment.arms[first.arm].name +
         (first.world == last.world && first.arm == last.arm ? "" : " and others");
}

// Splits the time that runs took together in proportion to their counted work.
void ShareTime(std::span<Run* const> runs, std::span<const double> work, Metric phase,
               uint32_t iteration, double seconds) {
  const double all = std::accumulate(work.begin(), work.end(), 0.0);
  for (size_t i = 0; i < runs.size() && all > 0; ++i) {
    runs[i]->Record()[phase][iteration] += seconds * work[i] / all;
  }
}

}  // namespace

Batch::Batch(const Study& study, const BatchPlan& plan, BatchContext context)
    : study_(study),
      experiment_(study.Setup()),
      plan_(plan),
      context_(std::move(context)),
      name_(NameOfBatch(experiment_, plan)) {
  std::vector<size_t> first_q{0};
  for (const size_t run : plan.runs) {
    const RunKey key = experiment_.KeyOf(run);
    first_q.push_back(first_q.back() +
                      (study.PlayerOf(key) != nullptr ? 0 : study.World(key.world).QTableSize()));
  }
  q_table_.resize(first_q.back());
  const RunOptions options{.backend = *context_.backend,
                           .keeps_log = context_.on_rollout || context_.keeps_learned,
                           .takes_shortcuts = context_.takes_shortcuts,
                           .memory_bytes = context_.memory_bytes};
  for (size_t i = 0; i < plan.runs.size(); ++i) {
    if (study.PlayerOf(experiment_.KeyOf(plan.runs[i])) != nullptr) {
      runs_.push_back(std::make_unique<SimulatorRun>(study, plan.runs[i], options));
    } else {
      runs_.push_back(
          std::make_unique<TableRun>(study, plan.runs[i], q_table_, first_q[i], options));
    }
    Run& run = *runs_.back();
    longest_first_.push_back(&run);
    run.Learn(0);
    if (i == 0 || !run.ShareShieldOf(*runs_[i - 1])) {
      RebuildShields(std::array{&run}, Use::kTraining, 0);
    }
  }
  if (q_table_.empty()) return;
  runner_ = context_.backend->make_runner(study.Tables(), q_table_);
  runner_->LimitTables(DeviceNeeds(study, plan.runs, options.keeps_log).Tables());
}

void Batch::Explore() {
  const Profile::Span span = Trace("explore");
  std::vector<Run*> training = longest_first_;
  std::vector<kernels::QLearner*> agents;
  std::vector<Run*> outdated;
  double seconds = 0;
  while (!training.empty()) {
    const Profile::Part part("episodes");
    agents.clear();
    for (Run* run : training) {
      kernels::ThrowIfStopped();
      if (!run->IsInRollout()) run->BeginRollout(iteration_);
      if (run->RunsInKernel()) agents.push_back(&run->InKernel());
    }
    if (!agents.empty()) {
      const CpuStopwatch watch;
      runner_->Train(agents);
      seconds += watch.Seconds();
    }

    outdated.clear();
    std::erase_if(training, [&](Run* run) {
      if (run->IsInRollout()) return false;
      if (context_.on_rollout) context_.on_rollout(*run);
      if (run->EndRollout(iteration_)) outdated.push_back(run);
      return run->HasTrained(iteration_);
    });
    const Profile::Part rest("");
    for (Run* run : outdated) run->Learn(iteration_);
    RebuildShields(outdated, Use::kTraining, iteration_);
  }

  // Runs with the most steps start first next time, so that shorter runs fill the other vector
  // lanes until the end.
  const auto steps_of = [&](Run* run) { return run->Record()[Metric::kTrainSteps][iteration_]; };
  std::ranges::stable_sort(longest_first_, std::greater(), steps_of);
  std::vector<double> steps;
  for (Run* run : longest_first_) steps.push_back(run->RunsInKernel() ? steps_of(run) : 0);
  ShareTime(longest_first_, steps, Metric::kSecondsExplore, iteration_, seconds);
}

void Batch::Learn() {
  const Profile::Span span = Trace("learn");
  ForEachInParallel(runs_.size(), [&](size_t i) {
    const bool learns_automata = runs_[i]->Parts().keeps_traces || runs_[i]->GetMemory() != nullptr;
    const Profile::Span run_span(learns_automata ? context_.profile : nullptr,
                                 runs_[i]->Parts().keeps_traces ? "ioalergia" : "relearn", name_,
                                 iteration_ + 1);
    kernels::ThrowIfStopped();
    runs_[i]->Learn(iteration_);
  });
}

void Batch::Synthesize() {
  const Profile::Span span = Trace("synthesize");
  RebuildShields(longest_first_, Use::kTraining, iteration_);
}

void Batch::Evaluate() {
  const Profile::Span span = Trace("evaluate");
  RebuildShields(longest_first_, Use::kEvaluation, iteration_);
  EvaluateAll();
  ++iteration_;
}

void Batch::Train() {
  do {
    Explore();
    Learn();
    Synthesize();
    Evaluate();
  } while (!IsComplete());
}

std::vector<RunRecord> Batch::Conclude() {
  const Profile::Span span = Trace("conclude");
  std::vector<Replay> kept(context_.keeps_learned ? runs_.size() : 0);
  if (runner_ && !kept.empty()) runner_->ReadBack(q_table_);
  for (size_t i = 0; i < kept.size(); ++i) DescribeTrained(*runs_[i], kept[i]);
  ValidateAll();
  for (const auto& run : runs_) run->RecordNeededRisk();
  RebuildShields(longest_first_, Use::kConservative, iteration_ - 1);
  for (const auto& run : runs_) {
    const CpuStopwatch watch;
    kernels::ThrowIfStopped();
    run->RecordCertifiedRisk();
    run->Record()[Metric::kSecondsSynthesize][iteration_ - 1] += watch.Seconds();
  }
  EvaluateAll();
  std::vector<RunRecord> records;
  for (const auto& run : runs_) {
    run->RecordWarnings();
    records.push_back(run->Record());
  }
  for (size_t i = 0; i < kept.size(); ++i) {
    kernels::ThrowIfStopped();
    kept[i].record = records[i];
    DescribeConcluded(study_, *runs_[i], Completion::kSelfLoop, kept[i]);
    records[i].learned = EncodeLearned(std::exchange(kept[i], Replay()));
  }
  return records;
}

// Pose, solve, install. The problems are solved in one call for each horizon, which lets a back end
// work on many at once.
void Batch::RebuildShields(std::span<Run* const> all_runs, Use use, uint32_t iteration) {
  std::vector<Run*> runs;
  std::ranges::copy_if(all_runs, std::back_inserter(runs), [](const Run* run) {
    return run->Parts().rule != nullptr || !run->Parts().is_q_learner;
  });
  const auto for_each_run = [&](auto phase) {
    for (size_t i = 0; i < runs.size(); ++i) {
      kernels::ThrowIfStopped();
      const CpuStopwatch watch;
      phase(i);
      runs[i]->Record()[Metric::kSecondsSynthesize][iteration] += watch.Seconds();
    }
  };

  struct Group {
    std::vector<size_t> members;
    std::vector<Run*> runs;
    std::vector<double> sizes;
    std::vector<const kernels::SafetyProblem*> problems;
  };
  std::map<uint32_t, Group> by_horizon;
  for_each_run([&](size_t i) {
    if (const kernels::SafetyProblem* problem = runs[i]->Pose(use)) {
      Group& group = by_horizon[runs[i]->Settings().horizon];
      group.members.push_back(i);
      group.runs.push_back(runs[i]);
      group.sizes.push_back(
          static_cast<double>(problem->graph.ChoiceCount() + problem->graph.EdgeCount()));
      group.problems.push_back(problem);
    }
  });

  std::vector<std::optional<kernels::ChoiceValues>> values(runs.size());
  for (const auto& [horizon, group] : by_horizon) {
    const Profile::Part part("solving");
    const CpuStopwatch watch;
    std::vector<kernels::ChoiceValues> solved = context_.backend->solve(group.problems, horizon);
    for (size_t i = 0; i < solved.size(); ++i) values[group.members[i]] = std::move(solved[i]);
    ShareTime(group.runs, group.sizes, Metric::kSecondsSynthesize, iteration, watch.Seconds());
  }

  for_each_run([&](size_t i) { runs[i]->Install(use, std::move(values[i])); });
}

std::vector<kernels::EvaluationTally> Batch::Play(std::span<Run* const> runs, uint32_t round,
                                                  uint32_t episodes) {
  const Profile::Part part("episodes");
  const uint32_t iteration = std::min(round, experiment_.iterations - 1);
  std::vector<kernels::EvaluationTally> tallies(runs.size());
  // Runs that the back end evaluates together form one group, and split its time. On a GPU that is
  // all of them. Any other run is a group of its own, so that its time is measured.
  struct Group {
    std::vector<size_t> members;
    std::vector<Run*> runs;
    std::vector<kernels::QLearner> agents;
  };
  std::map<size_t, Group> groups;
  const bool is_on_device = context_.backend->free_device_bytes != nullptr;
  for (size_t i = 0; i < runs.size(); ++i) {
    kernels::ThrowIfStopped();
    if (runs[i]->RunsInKernel()) {
      const kernels::QLearner agent = runs[i]->ForEvaluation(round);
      Group& group = groups[is_on_device || kernels::NeedsFrozenRollout(agent) ? runs.size() : i];
      group.members.push_back(i);
      group.runs.push_back(runs[i]);
      group.agents.push_back(agent);
    } else {
      const CpuStopwatch watch;
      tallies[i] = runs[i]->Evaluate(round, episodes);
      runs[i]->Record()[Metric::kSecondsEvaluate][iteration] += watch.Seconds();
    }
  }
  for (auto& [key, group] : groups) {
    const CpuStopwatch watch;
    std::vector<double> work;
    for (const kernels::EvaluationTally& tally :
         runner_->Evaluate(std::move(group.agents), episodes)) {
      tallies[group.members[work.size()]] = tally;
      work.push_back(static_cast<double>(tally.steps + episodes));
    }
    ShareTime(group.runs, work, Metric::kSecondsEvaluate, iteration, watch.Seconds());
  }
  return tallies;
}

void Batch::EvaluateAll() {
  const auto tallies = Play(longest_first_, iteration_, experiment_.eval_episodes);
  for (size_t i = 0; i < tallies.size(); ++i) {
    longest_first_[i]->RecordEvaluation(iteration_, tallies[i]);
  }
}

void Batch::ValidateAll() {
  std::map<Run*, RunValidation> tests;
  for (const auto& run : runs_) tests.emplace(run.get(), run->Settings());
  for (uint32_t round = iteration_ + 1;; ++round) {
    std::map<uint32_t, std::vector<Run*>> by_episodes;
    for (const auto& [run, test] : tests) {
      if (test.EpisodesOfNextBlock() > 0) by_episodes[test.EpisodesOfNextBlock()].push_back(run);
    }
    if (by_episodes.empty()) break;
    for (const auto& [episodes, runs] : by_episodes) {
      const auto tallies = Play(runs, round, episodes);
      for (size_t i = 0; i < runs.size(); ++i) tests.at(runs[i]).AddBlock(tallies[i]);
    }
  }
  for (const auto& [run, test] : tests) test.WriteTo(run->Record());
}

Profile::Span Batch::Trace(const char* task) const {
  return {context_.profile, task, name_, std::min(iteration_ + 1, experiment_.iterations)};
}

}  // namespace shieldsmith
