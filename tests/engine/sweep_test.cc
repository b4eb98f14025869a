#include <numeric>

#include "shieldsmith.h"
#include "tests/support.h"

namespace shieldsmith {
namespace {

const ExperimentRequest kAllArms{
    .worlds = {"zigzag4", "slippery1"},
    .arms = {"unshielded", "shielded", "published", "as-printed", "oracle", "layered"},
    .seeds = 5,
    .iterations = 3,
    .episodes = 30,
    .eval_episodes = 10};

// Every run of `part` is in `whole`.
void ExpectPartOf(const Results& part, const Results& whole) {
  ASSERT_GT(part.DoneCount(), 0);
  ASSERT_TRUE(part.MissingRuns().empty());
  for (const size_t run : part.shard.Runs(part.experiment)) {
    EXPECT_TRUE(part.records[run].HasSameResults(
        whole.records[whole.experiment.IndexOfRunIn(part.experiment, run)]))
        << part.experiment.DescribeRun(run);
  }
}

double Total(const RunRecord& record, Metric metric) {
  return std::accumulate(record[metric].begin(), record[metric].end(), 0.0);
}

}  // namespace

TEST(Determinism, ThreadsAndBackendsChangeNothing) {
  const Results plain = RunSweep(kAllArms, {.backend = "scalar", .threads = 1});
  for (const size_t threads : {1, 2, 8}) {
    ExpectPartOf(RunSweep(kAllArms, {.backend = "simd", .threads = threads}), plain);
  }
  if (kernels::ThrustBackend() != nullptr) {
    ExpectPartOf(RunSweep(kAllArms, {.backend = "thrust"}), plain);
  }
}

// Long enough for rollouts of many episodes, in which nearly every step is a repeat.
TEST(Determinism, RepeatsCountLikeSingleSteps) {
  ExperimentRequest request = kAllArms;
  request.arms = {"layered", "budget"};
  request.seeds = 2;
  request.episodes = 200;
  ExpectPartOf(RunSweep(request, {.backend = "simd"}), RunSweep(request, {.backend = "scalar"}));
}

TEST(Determinism, ARunIsTheSameAloneInAShardAndUnderAMemoryBudget) {
  const Results whole = RunSweep(kAllArms);
  ExperimentRequest alone = kAllArms;
  alone.worlds = {"slippery1"};
  alone.seeds = 1;
  alone.first_seed = 3;
  ExpectPartOf(RunSweep(alone), whole);
  ExpectPartOf(RunSweep(kAllArms, {.shard = Shard{1, 3}}), whole);
  ExpectPartOf(RunSweep(kAllArms, {.memory_bytes = 1 << 20}), whole);
}

TEST(Determinism, EvaluationDoesNotTouchTraining) {
  ExperimentRequest without = kAllArms;
  without.eval_episodes = 0;
  const Results a = RunSweep(kAllArms);
  const Results b = RunSweep(without);
  for (size_t run = 0; run < a.records.size(); ++run) {
    EXPECT_EQ(Total(a.records[run], Metric::kTrainReturn),
              Total(b.records[run], Metric::kTrainReturn));
  }
}

TEST(Sweep, MetricsAddUp) {
  const Results results = RunSweep(kAllArms);
  for (const RunRecord& record : results.records) {
    using enum Metric;
    const RunKey key = results.experiment.KeyOf(record.run);
    const double goals = Total(record, kTrainGoals);
    const double pits = Total(record, kTrainViolations);
    EXPECT_EQ(goals + pits + Total(record, kTrainTimeouts), 90);
    EXPECT_EQ(Total(record, kModelStates) > 0, key.arm != 0);
    if (key.arm < 4) {  // the first shield allows everything
      EXPECT_EQ(record[kBlockedFraction][0], 0);
    }
    if (key.world == 1) {  // no bonus tiles
      EXPECT_NEAR(30 * Total(record, kTrainReturn),
                  100 * (goals - pits) - 0.5 * (Total(record, kTrainSteps) - goals - pits), 1e-6);
    }
  }
}

TEST(Sweep, EveryModelEnforcesASpecWithMemory) {
  const Results results = RunSweep({.worlds = {"walls1"},
                                    .arms = {"unshielded", "shielded", "oracle", "layered"},
                                    .seeds = 1,
                                    .iterations = 4,
                                    .episodes = 300,
                                    .eval_episodes = 1,
                                    .assignments = {"spec=G (E -> X !E)", "epsilon_floor=0.6"}});
  const double unshielded = results.records[0][Metric::kTrainSpecViolations].back();
  EXPECT_GT(unshielded, 50);
  for (size_t arm = 1; arm < 4; ++arm) {
    EXPECT_LT(results.records[arm][Metric::kTrainSpecViolations].back(), unshielded / 4) << arm;
  }
}

TEST(Sweep, AReplayRepeatsTheRunAndItsTracesGiveItsModel) {
  const Results results = RunSweep(kAllArms);
  const Study study(results.experiment);
  for (size_t arm = 0; arm < results.experiment.arms.size(); ++arm) {
    const Replay replay = ReplayRun(study, {1, arm, 2});
    EXPECT_TRUE(
        replay.record.HasSameResults(results.records[results.experiment.IndexOf({1, arm, 2})]));
    EXPECT_EQ(replay.traces.StepCount(), Total(replay.record, Metric::kTrainSteps));
    EXPECT_EQ(std::accumulate(replay.visits.begin(), replay.visits.end(), uint64_t{0}),
              replay.traces.StepCount());
    EXPECT_EQ(replay.shield.has_value(), arm != 0);
  }
  const Replay shielded = ReplayRun(study, {0, 1, 0});
  EXPECT_TRUE(LearnMdp(shielded.traces, {0.005, AlergiaVariant::kPlain}) == *shielded.model);
}

TEST(Schedule, ShardsSplitTheRunsFairly) {
  for (const uint64_t seeds : {1, 7, 30, 100}) {
    const Experiment experiment = BuildExperiment({.seeds = seeds});
    for (const uint64_t count : {1, 2, 3, 7, 16}) {
      std::vector<int> owners(experiment.RunCount());
      for (uint64_t index = 0; index < count; ++index) {
        const std::vector<size_t> runs = Shard{index, count}.Runs(experiment);
        for (const size_t run : runs) ++owners[run];
        EXPECT_NEAR(static_cast<double>(runs.size() * count) / static_cast<double>(owners.size()),
                    1, 0.3);
      }
      EXPECT_EQ(owners, std::vector<int>(owners.size(), 1));
    }
  }
}

TEST(Schedule, FewSeedsJoinOtherWorldsAndArms) {
  for (const uint64_t seeds : {1, 4, 7, 23}) {
    const Study study(BuildExperiment({.seeds = seeds}));
    const std::vector<size_t> runs = Shard().Runs(study.Setup());
    std::vector<size_t> planned;
    for (const BatchPlan& plan : PlanBatches(study, runs, {UINT64_MAX, 2})) {
      EXPECT_GE(plan.runs.size(), 16) << seeds;
      EXPECT_LE(plan.runs.size(), 64) << seeds;
      planned.insert(planned.end(), plan.runs.begin(), plan.runs.end());
    }
    std::ranges::sort(planned);
    EXPECT_EQ(planned, runs);
  }
}

TEST(Sweep, HugeBonusesAddUpExactly) {
  // The agent steps up onto the bonus, and then walks into the wall for good.
  const std::string text =
      "===Layout===\n####\n#  #\n#EG#\n####\n===Rewards===\n####\n#a #\n#  #\n####\na:100000\n";
  const Results results = RunSweep({.worlds = {"w"},
                                    .arms = {"unshielded"},
                                    .seeds = 8,
                                    .iterations = 1,
                                    .assignments = {"epsilon=0", "epsilon_floor=0", "alpha=0"},
                                    .given_worlds = {{"w", text}}},
                                   {.threads = 1});
  EXPECT_EQ(results.records[7][Metric::kTrainReturn][0], 99'900.5);
}

TEST(Schedule, ATightBudgetLowersTheRunsInFlight) {
  const Study study(BuildExperiment({.arms = {"shielded"}}));
  const auto in_flight = [&](uint64_t mebibytes) {
    const Capacity capacity = FitCapacity(study, 4, mebibytes << 20);
    const auto plans = PlanBatches(study, Shard().Runs(study.Setup()), capacity);
    return plans.front().runs.size() * capacity.batches_in_flight;
  };
  EXPECT_EQ(in_flight(16'000), 120);
  EXPECT_LT(in_flight(500), 21);
  EXPECT_EQ(in_flight(45), 1);
  EXPECT_TRUE(Refuses([&] { in_flight(10); }, "raise --memory"));
}

}  // namespace shieldsmith
