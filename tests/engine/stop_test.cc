#include "kernels/stop.h"

#include <gtest/gtest.h>

#include <atomic>

#include "engine/base/threads.h"
#include "engine/sweep/batch.h"
#include "engine/sweep/table_run.h"
#include "experiments/sweep.h"

namespace shieldsmith {
namespace {

ExperimentRequest RequestToStop(const std::string& arm, uint64_t seeds = 1) {
  return {.worlds = {"slippery1"},
          .arms = {arm},
          .seeds = seeds,
          .iterations = 1,
          .episodes = 200,
          .eval_episodes = 10};
}

TEST(Stop, ReachesTheThreadsOfAParallelLoopAndEndsWithItsScope) {
  const kernels::StopFlag stop = true;
  std::atomic<int> stopped = 0;
  const auto count = [&] {
    WithThreads(4, [&] {
      ForEachInParallel(1000, [&](size_t) { stopped += kernels::CurrentStopFlag() ? 1 : 0; });
    });
  };
  {
    const kernels::StopScope scope(stop);
    count();
  }
  EXPECT_EQ(stopped, 1000);
  count();
  EXPECT_EQ(stopped, 1000);
}

// These calls are one step of a batch, which cannot look at the flag in their midst.
TEST(Stop, IsHeededWithinLearningAndPlanning) {
  const kernels::StopFlag stop = true;
  for (const char* arm : {"shielded", "published", "layered", "budget", "planner"}) {
    for (const auto* backend : {&kernels::ScalarBackend(), &kernels::SimdBackend()}) {
      const Study study(BuildExperiment(RequestToStop(arm)));
      std::vector<float> q_table(study.World(0).QTableSize());
      TableRun run(study, 0, q_table, 0, {.backend = *backend});
      run.Learn(0);
      run.Install(Use::kTraining, std::nullopt);
      const auto runner = backend->make_runner(study.Tables(), q_table);
      while (!run.HasTrained(0)) {
        run.BeginRollout(0);
        while (run.IsInRollout()) runner->Train(std::array{&run.InKernel()});
        run.EndRollout(0);
      }
      const kernels::StopScope scope(stop);
      const auto learn_and_rebuild = [&] {
        run.Learn(0);
        run.Install(Use::kTraining, std::nullopt);
      };
      EXPECT_THROW(learn_and_rebuild(), kernels::Stopped) << arm;
    }
  }
}

TEST(Stop, LeavesRunSweepWithTheRunsThatHadFinished) {
  std::atomic<bool> stop = false;
  const Results results =
      RunSweep(RequestToStop("unshielded", 100),
               {.threads = 1, .stop = &stop, .on_progress = [&](const SweepProgress& progress) {
                  if (progress.runs_done > 0) stop = true;
                }});
  EXPECT_GT(results.DoneCount(), 0);
  EXPECT_LT(results.DoneCount(), 100);
  EXPECT_EQ(RunSweep(RequestToStop("budget"), {.stop = &stop}).DoneCount(), 0);
}

}  // namespace
}  // namespace shieldsmith
