#include "experiments/sweep.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "engine/base/machine.h"
#include "engine/base/text.h"
#include "engine/base/threads.h"
#include "engine/method/arm_parts.h"
#include "engine/store/advice.h"
#include "engine/store/code_versions.h"
#include "engine/store/merge.h"
#include "engine/store/results_file.h"
#include "engine/sweep/pipeline.h"
#include "engine/sweep/simulator_checks.h"
#include "experiments/recheck.h"
#include "experiments/setting_warnings.h"

namespace shieldsmith {
namespace {

std::string DescribeBackend(const kernels::Backend& backend) {
  if (&backend == &kernels::ScalarBackend()) return "scalar";
  if (&backend == &kernels::SimdBackend()) {
    return fmt::format("simd ({})", kernels::SimdTargetName());
  }
  return fmt::format("thrust ({})", kernels::ThrustSystemName());
}

uint64_t MemoryBudgetOf(const SweepOptions& options) {
  return options.memory_bytes > 0 ? options.memory_bytes : DefaultMemoryBudget();
}

// Lets a user's arm or simulator that has finished no run take new code, so a bug can be fixed and
// resumed.
void ForgetUnusedCode(Results& stored, const Experiment& asked) {
  std::vector<bool> has_runs(stored.experiment.arms.size());
  std::vector<bool> world_has_runs(stored.experiment.worlds.size());
  for (size_t run = 0; run < stored.records.size(); ++run) {
    const RunKey key = stored.experiment.KeyOf(run);
    if (stored.IsDone(run)) has_runs[key.arm] = world_has_runs[key.world] = true;
  }
  for (size_t i = 0; i < world_has_runs.size(); ++i) {
    WorldSource& world = stored.experiment.worlds[i];
    const auto mended = std::ranges::find(asked.worlds, world.name, &WorldSource::name);
    if (world_has_runs[i] || !IsSimulator(world.text) || mended == asked.worlds.end()) continue;
    world = *mended;
    stored.facts.clear();
  }
  for (size_t i = 0; i < has_runs.size(); ++i) {
    Arm& arm = stored.experiment.arms[i];
    if (has_runs[i] || !ArmParts(arm.settings).has_users_part) continue;
    const auto mended = std::ranges::find(asked.arms, arm.name, &Arm::name);
    if (mended == asked.arms.end()) continue;
    arm = *mended;
    stored.facts.clear();
  }
}

// The stored results, with room for what the request adds.
Results Resume(Results stored, ExperimentRequest request, const SweepOptions& options) {
  std::error_code ignored;
  if (std::filesystem::equivalent(request.file, options.out, ignored)) request.file.clear();
  Experiment asked = BuildExperiment(request, &stored.experiment);
  for (WorldSource& world : asked.worlds) {
    const auto twin = std::ranges::find(stored.experiment.worlds, world);
    if (twin != stored.experiment.worlds.end()) world.reads_observations = twin->reads_observations;
  }
  ForgetUnusedCode(stored, asked);
  AdoptDigests(stored.experiment, asked);
  Experiment whole = WithOrigin({"cannot resume " + options.out.string()}, [&] {
    if (options.shard && *options.shard != stored.shard) {
      throw InputError(fmt::format("the shard is {} in the file, but {} in this sweep",
                                   stored.shard.ToString(), options.shard->ToString()));
    }
    Experiment united = Unite(stored.experiment, asked, "the file", "this sweep");
    if (stored.shard.count > 1 && united != stored.experiment) {
      throw InputError("a shard cannot take more seeds, worlds or arms; merge the shards first");
    }
    return united;
  });
  Results results(std::move(whole), stored.shard);
  results.provenance.revision = stored.provenance.revision;  // kept even if newer than ours
  results.Include(std::move(stored));
  return results;
}

}  // namespace

const kernels::Backend& BackendNamed(const std::string& name) {
  if (name == "scalar") return kernels::ScalarBackend();
  if (name == "simd" || name == "auto") return kernels::SimdBackend();
  if (name != "thrust") {
    throw InputError("the backend must be auto, scalar, simd or thrust, not " + Quoted(name));
  }
  if (kernels::ThrustBackend() == nullptr) throw InputError(kernels::ThrustObstacle());
  return *kernels::ThrustBackend();
}

Capacity CapacityFor(const Study& study, const SweepOptions& options) {
  const uint64_t memory = MemoryBudgetOf(options);
  const kernels::Backend& backend = BackendNamed(options.backend);
  return backend.free_device_bytes != nullptr
             ? FitDevice(study, memory, backend.free_device_bytes(), ThreadCount(options.threads),
                         options.keeps_learned)
             : FitCapacity(study, ThreadCount(options.threads), memory);
}

Sweep::Sweep(const ExperimentRequest& request, SweepOptions options)
    : options_(std::move(options)), backend_(BackendNamed(options_.backend)) {
  if (options_.stop == nullptr) options_.stop = &kernels::CurrentStopFlag();
  if (!options_.profile.empty()) {
    CheckOutputPath(options_.profile);
    CheckDistinctFiles(options_.profile, options_.out);
    profile_ = std::make_unique<Profile>();
  }
  std::optional<Results> stored = Open();
  const bool resumes = stored.has_value();
  const size_t stored_runs = resumes ? stored->records.size() : 0;
  const size_t stored_arms = resumes ? stored->experiment.arms.size() : 0;
  Results results = stored ? Resume(std::move(*stored), request, options_) : Start(request);
  study_.emplace(results.experiment);
  const bool asks_to_keep = options_.keeps_learned;
  options_.keeps_learned |= results.provenance.keeps_learned;
  capacity_ = CapacityFor(*study_, options_);
  const std::vector<size_t> missing = results.MissingRuns();
  if (results.facts.empty()) {
    results.facts = missing.empty() ? Survey(*study_, {}, BytesForYardsticks()) : Outline(*study_);
  }
  for (const size_t run : missing) study_->CheckCodeIsHere(results.experiment.KeyOf(run));
  Plan(missing);
  progress_.runs = missing.size();

  if (!missing.empty()) Recheck(results);
  warnings_ = study_->Warnings();
  CheckSimulators(missing, results.provenance);
  if (asks_to_keep) warnings_.push_back(DescribeRunsNotKept(results));
  results.provenance.keeps_learned = options_.keeps_learned;
  std::ranges::move(CheckOwnCodeRepeats(*study_, results, {&backend_, options_.stop},
                                        options_.threads, capacity_.batches_in_flight),
                    std::back_inserter(warnings_));
  std::ranges::move(WarningsAboutSettings(request, *study_, stored_arms),
                    std::back_inserter(warnings_));
  warnings_.push_back(DescribeMixture(results));
  std::erase(warnings_, "");
  if (!missing.empty() || results.provenance.version.empty()) {
    results.provenance.Include({Version(), DescribeBackend(backend_), ProcessorName()});
  }
  kernels::ThrowIfStopped();
  if (resumes) {
    const bool is_as_read = results.records.size() == stored_runs;
    writer_->Continue(std::move(results), is_as_read);
  } else if (writer_) {
    writer_->Begin(std::move(results));
  } else {
    in_memory_ = std::move(results);
  }
}

void Sweep::Plan(const std::vector<size_t>& runs) {
  plans_ = PlanBatches(*study_, runs, capacity_, options_.processes);
  total_cost_ = 0;
  for (const BatchPlan& plan : plans_) total_cost_ += CostOf(*study_, plan);
}

void Sweep::CheckSimulators(const std::vector<size_t>& missing, Provenance& provenance) {
  std::set<size_t> worlds;
  for (const size_t run : missing) worlds.insert(study_->Setup().KeyOf(run).world);
  for (const size_t world : worlds) {
    const SimulatorEntry* simulator = study_->SimulatorOf(world);
    if (simulator == nullptr) continue;
    const std::string& name = study_->Setup().worlds[world].name;
    for (const std::string& cause :
         WithOrigin({"world " + Quoted(name)}, [&] { return ProbeSimulator(*simulator); })) {
      warnings_.push_back(fmt::format("world {}: {}", name, cause));
      provenance.warnings.insert(warnings_.back());
    }
  }
}

std::vector<size_t> Sweep::HandOutUsersRuns() {
  std::vector<size_t> handed;
  std::vector<size_t> kept;
  for (const size_t run : CurrentResults().MissingRuns()) {
    (study_->HasUsersCode(study_->Setup().KeyOf(run)) ? handed : kept).push_back(run);
  }
  Plan(kept);
  return handed;
}

std::optional<Results> Sweep::Open() {
  if (options_.resume && options_.force) {
    throw InputError("--resume and --force exclude each other");
  }
  if (!options_.out.empty()) {
    writer_ = options_.writer ? options_.writer : std::make_shared<ResultsWriter>(options_.out);
  }
  if (!options_.resume || !writer_ || !writer_->FileExists()) return std::nullopt;
  return ReadResultsAsStored(options_.out);
}

Results Sweep::Start(const ExperimentRequest& request) const {
  Results results(BuildExperiment(request), options_.shard.value_or(Shard()));
  if (writer_ && writer_->FileExists() && !options_.force) {
    throw InputError({options_.out.string()},
                     "the file exists; add to it with --resume, or replace it with --force");
  }
  return results;
}

// If another revision computed the stored runs, repeats some, and marks the file if they differ.
void Sweep::Recheck(Results& results) const {
  int64_t& revision = results.provenance.revision;
  if (revision == kRevision || revision == kMixedRevisions) return;
  const BatchContext context{&backend_, options_.stop};
  const bool is_same =
      StoredRunsRepeat(*study_, results, context, options_.threads, capacity_.batches_in_flight);
  if (!IsStopped()) revision = is_same ? kRevision : kMixedRevisions;
}

void Sweep::Work() {
  BatchContext context{&backend_, options_.stop, profile_.get()};
  context.takes_shortcuts = options_.takes_shortcuts;
  context.keeps_learned = options_.keeps_learned;
  context.memory_bytes = capacity_.bytes_per_batch;
  try {
    RunPipeline(*study_, context, options_.threads, capacity_.batches_in_flight,
                {[&] { return TakeBatch(); },
                 [&](std::vector<RunRecord> records) { Submit(std::move(records)); },
                 [&](const BatchPlan& plan) { Advance(plan); }});
  } catch (const std::system_error&) {
    throw;  // no checkpoint, as the disk may be full; the journal has the runs
  } catch (...) {
    const std::lock_guard lock(results_mutex_);
    if (writer_) writer_->Checkpoint();
    throw;
  }
}

std::string Sweep::Advice() { return plans_.empty() ? "" : SpeedAdvice(CurrentResults()); }

std::optional<BatchPlan> Sweep::TakeBatch() {
  const size_t next = next_plan_++;
  return next < plans_.size() && !IsStopped() ? std::optional(plans_[next]) : std::nullopt;
}

void Sweep::Submit(std::vector<RunRecord> records) {
  const size_t count = records.size();
  {
    const std::lock_guard lock(results_mutex_);
    for (const RunRecord& record : records) {
      for (const std::string& warning : record.warnings) {
        if (std::ranges::count(warnings_, warning) == 0) warnings_of_runs_.insert(warning);
      }
    }
    ChangeResults([&](Results& results) {
      results.provenance.Include({"", "", "", clock_.Lap(), PeakMemoryBytes()});
    });
    if (writer_) {
      writer_->Add(std::move(records));
    } else {
      for (RunRecord& record : records) in_memory_->Add(std::move(record));
    }
  }
  const std::lock_guard lock(progress_mutex_);
  progress_.runs_done += count;
  Report();
}

void Sweep::Advance(const BatchPlan& plan) {
  const std::lock_guard lock(progress_mutex_);
  progress_.fraction += CostOf(*study_, plan) / total_cost_ / study_->Setup().iterations;
  Report();
}

void Sweep::Report() {
  if (!options_.on_progress) return;
  SweepProgress shown = progress_;
  if (options_.processes > 1) {  // other processes report only whole runs
    shown.fraction = static_cast<double>(shown.runs_done) / static_cast<double>(shown.runs);
  }
  options_.on_progress(shown);
}

void Sweep::ChangeResults(const std::function<void(Results&)>& change) {
  writer_ ? writer_->Change(change) : change(*in_memory_);
}

uint64_t Sweep::BytesForYardsticks() const {
  const uint64_t memory = MemoryBudgetOf(options_);
  return memory - std::min(memory, BytesOfResults(study_->Setup()));
}

// Works out the worlds' exact optima that the results lack. A stop keeps those that are finished.
void Sweep::AddMissingYardsticks() {
  std::vector<WorldFacts> facts = CurrentResults().facts;
  const auto known = [](const std::vector<WorldFacts>& all) {
    return std::ranges::count(all, false, &WorldFacts::LacksYardsticks) +
           std::ranges::count_if(all, [](const auto& one) { return !std::isnan(one.least_risk); });
  };
  WithThreads(options_.threads, [&] {
    try {
      const kernels::StopScope scope(*options_.stop);
      warnings_of_yardsticks_ = AddYardsticks(*study_, BytesForYardsticks(), facts);
    } catch (const kernels::Stopped&) {
      return;
    }
  });
  if (known(facts) == known(CurrentResults().facts) && !facts.front().has_yardsticks) return;
  ChangeResults([&](Results& results) { results.facts = std::move(facts); });
  if (writer_) writer_->Replace();
}

const Results& Sweep::Finish() {
  if (writer_) writer_->Checkpoint();
  if (!CurrentResults().facts.front().has_yardsticks && !IsStopped()) AddMissingYardsticks();
  if (profile_) ReplaceFile(options_.profile, profile_->ToJson());
  kernels::ThrowIfStopped();
  return CurrentResults();
}

Results RunSweep(const ExperimentRequest& request, const SweepOptions& options) {
  Sweep sweep(request, options);
  sweep.Work();
  return sweep.Finish();
}

}  // namespace shieldsmith
