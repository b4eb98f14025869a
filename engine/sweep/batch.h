#pragma once

#include <functional>
#include <string>
#include <vector>

#include "engine/base/profile.h"
#include "engine/sweep/batching.h"
#include "engine/sweep/run.h"
#include "kernels/stop.h"

namespace shieldsmith {

struct BatchContext {
  const kernels::Backend* backend = &kernels::SimdBackend();
  const kernels::StopFlag* stop = nullptr;  // for RunPipeline; without it, the calling thread's
  Profile* profile = nullptr;

  // Called after each rollout, while the run still has its log and the shield that it ran under.
  std::function<void(const Run&)> on_rollout{};

  bool takes_shortcuts = true;         // whether LogFeeder may take its shortcuts
  uint64_t memory_bytes = UINT64_MAX;  // for one batch
  bool keeps_learned = false;          // whether each record gets what its run has learned
};

// Runs that go through the paper's loop together, so that they can share vector lanes:
//
//   do {
//     batch.Explore();
//     batch.Learn();
//     batch.Synthesize();
//     batch.Evaluate();
//   } while (!batch.IsComplete());
//   batch.Conclude();
//
// Any of these may throw kernels::Stopped, after which the batch is of no use.
class Batch {
 public:
  Batch(const Study& study, const BatchPlan& plan, BatchContext context);

  void Explore();
  void Learn();
  void Synthesize();
  void Evaluate();
  void Train();  // all of that loop
  bool IsComplete() const { return iteration_ == experiment_.iterations; }

  // Validates the last agents, evaluates them under the conservative shields, and hands out the
  // metrics.
  std::vector<RunRecord> Conclude();

  const BatchPlan& Plan() const { return plan_; }
  const std::string& Name() const { return name_; }
  const Run& RunAt(size_t index) const { return *runs_[index]; }
  uint64_t DeviceBytes() const { return runner_ ? runner_->DeviceBytes() : 0; }

 private:
  void RebuildShields(std::span<Run* const> all_runs, Use use, uint32_t iteration);
  std::vector<kernels::EvaluationTally> Play(std::span<Run* const> runs, uint32_t round,
                                             uint32_t episodes);
  void EvaluateAll();
  void ValidateAll();
  Profile::Span Trace(const char* task) const;

  const Study& study_;
  const Experiment& experiment_;
  BatchPlan plan_;
  BatchContext context_;
  std::string name_;

  std::vector<float> q_table_;
  std::vector<std::unique_ptr<Run>> runs_;
  std::vector<Run*> longest_first_;
  std::unique_ptr<kernels::EpisodeRunner> runner_;
  uint32_t iteration_ = 0;
};

}  // namespace shieldsmith
