// Runs a sweep: every arm on every world with every seed. RunSweep does it all. A caller that needs
// the warnings, or shares the work among processes, constructs a Sweep, and calls Work and Finish.
#pragma once

#include <atomic>
#include <filesystem>
#include <functional>
#include <memory>
#include <mutex>
#include <optional>
#include <set>
#include <string>

#include "engine/base/error.h"
#include "engine/base/profile.h"
#include "engine/store/results_writer.h"
#include "engine/sweep/batching.h"
#include "experiments/request.h"
#include "kernels/backend.h"

namespace shieldsmith {

struct SweepProgress {
  size_t runs_done;
  size_t runs;      // the runs that were missing at the start
  double fraction;  // the finished share of the estimated work
};

// How a sweep is run. None of it changes a result.
struct SweepOptions {
  std::filesystem::path out{};  // empty to keep the results in memory only
  bool resume = false;
  bool force = false;
  std::optional<Shard> shard{};

  std::string backend = "auto";
  size_t threads = 0;         // 0 for all processors
  uint64_t memory_bytes = 0;  // 0 for three quarters of what the process may use
  size_t processes = 1;       // how many MPI processes share the batches
  std::filesystem::path profile{};

  // Once `*stop` is true, the sweep drops the runs in flight and soon returns the finished ones.
  const std::atomic<bool>* stop = nullptr;
  std::function<void(const SweepProgress&)> on_progress{};  // called by one thread at a time

  // The writer of `out`, for a caller that may have to close it. By default the sweep opens one.
  std::shared_ptr<ResultsWriter> writer{};

  // If false, a method is told every step by itself. That is slower, and checks the shortcuts.
  bool takes_shortcuts = true;

  // Whether the results also hold what each run has learned. A file that does so goes on doing so.
  bool keeps_learned = false;
};

// Reads "auto", "scalar", "simd" or "thrust". Throws an InputError if that one is not available.
const kernels::Backend& BackendNamed(const std::string& name);

Capacity CapacityFor(const Study& study, const SweepOptions& options);

// Under a kernels::StopScope whose flag is set, the constructor and Finish throw kernels::Stopped.
class Sweep {
 public:
  // Checks everything and creates the results file, but adds no run.
  Sweep(const ExperimentRequest& request, SweepOptions options);

  // Works until no batch is left to take, or until it is stopped.
  void Work();

  // An MPI leader hands out batches and takes in records with these, which are safe during Work.
  std::optional<BatchPlan> TakeBatch();
  void Submit(std::vector<RunRecord> records);

  // Works out each world's exact optima (its yardsticks), and brings the file up to date. After a
  // stop, those and some runs are missing.
  const Results& Finish();

  // Before Work: takes the runs that have a user's code away from this sweep, and returns them. The
  // caller has them done elsewhere, and submits their records.
  std::vector<size_t> HandOutUsersRuns();

  const Study& Compiled() const { return *study_; }
  bool KeepsLearned() const { return options_.keeps_learned; }

  // Warnings about the worlds, the settings, and the file that is resumed.
  const std::vector<std::string>& Warnings() const { return warnings_; }

  // After Work: what the runs have found wrong with their worlds and parts.
  std::vector<std::string> WarningsOfRuns() const {
    return {warnings_of_runs_.begin(), warnings_of_runs_.end()};
  }

  // After Finish: a warning for each world whose exact optima did not fit in the memory.
  const std::vector<std::string>& WarningsOfYardsticks() const { return warnings_of_yardsticks_; }

  // After Work: a hint at a setting that would save much time, or an empty text.
  std::string Advice();

 private:
  std::optional<Results> Open();  // takes the lock, and reads the file if it is to be resumed
  Results Start(const ExperimentRequest& request) const;
  void CheckSimulators(const std::vector<size_t>& missing, Provenance& provenance);
  void Plan(const std::vector<size_t>& runs);
  void Recheck(Results& results) const;
  const Results& CurrentResults() const { return writer_ ? writer_->Current() : *in_memory_; }
  void ChangeResults(const std::function<void(Results&)>& change);
  bool IsStopped() const { return *options_.stop; }
  uint64_t BytesForYardsticks() const;
  void AddMissingYardsticks();
  void Advance(const BatchPlan& plan);
  void Report();

  SweepOptions options_;
  const kernels::Backend& backend_;
  std::shared_ptr<ResultsWriter> writer_;
  std::optional<Results> in_memory_;
  std::optional<Study> study_;
  std::vector<std::string> warnings_;
  std::vector<std::string> warnings_of_yardsticks_;
  std::set<std::string> warnings_of_runs_;
  Capacity capacity_{};
  std::unique_ptr<Profile> profile_;
  Stopwatch clock_;

  std::mutex results_mutex_;
  std::mutex progress_mutex_;
  std::vector<BatchPlan> plans_;
  std::atomic<size_t> next_plan_ = 0;
  double total_cost_ = 0;
  SweepProgress progress_{};
};

// Runs a sweep from start to end, as `shieldsmith sweep` does.
Results RunSweep(const ExperimentRequest& request, const SweepOptions& options = {});

}  // namespace shieldsmith
