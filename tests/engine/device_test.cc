// The Thrust back end's use of its device. CI runs it on Thrust's TBB system.
#include "engine/sweep/batch.h"
#include "engine/sweep/run_memory.h"
#include "shieldsmith.h"
#include "tests/support.h"

namespace shieldsmith {
namespace {

// A back end whose runners have no room for tables beyond those of one run.
kernels::Backend CrampedBackend() {
  struct Cramped final : kernels::EpisodeRunner {
    void Train(std::span<kernels::QLearner* const> agents) override { inner->Train(agents); }
    std::vector<kernels::EvaluationTally> Evaluate(std::vector<kernels::QLearner> agents,
                                                   uint32_t episodes) override {
      return inner->Evaluate(std::move(agents), episodes);
    }
    std::unique_ptr<kernels::EpisodeRunner> inner;
  };
  kernels::Backend backend = *kernels::ThrustBackend();
  backend.make_runner = [](const kernels::TransitionTables& tables,
                           std::span<float> q_table) -> std::unique_ptr<kernels::EpisodeRunner> {
    auto runner = std::make_unique<Cramped>();
    runner->inner = kernels::ThrustBackend()->make_runner(tables, q_table);
    runner->inner->LimitTables(0);
    return runner;
  };
  return backend;
}

}  // namespace

class OnDevice : public testing::Test {
 protected:
  void SetUp() override {
    if (kernels::ThrustBackend() == nullptr) {
      GTEST_SKIP() << "this build has no usable Thrust back end";
    }
  }
};

TEST_F(OnDevice, TakesThousandsOfRunsAtOnceAndMovesLittle) {
  constexpr uint64_t kRuns = 4400;
  const auto bytes_moved_in = [](uint64_t iterations) {
    const uint64_t before = kernels::ThrustTraffic().bytes;
    RunSweep({.worlds = {"zigzag1", "walls1"},
              .arms = {"unshielded", "oracle"},
              .seeds = kRuns / 4,
              .iterations = iterations,
              .episodes = 2,
              .eval_episodes = 1},
             {.backend = "thrust", .threads = 1});
    return kernels::ThrustTraffic().bytes - before;
  };
  const uint64_t with_set_up = bytes_moved_in(1);
  EXPECT_LT(bytes_moved_in(3) - with_set_up, 2 * kRuns * 1000);
  EXPECT_EQ(kernels::ThrustTraffic().most_runs_in_a_launch, kRuns);
}

TEST_F(OnDevice, AllocationsDoNotGrowWithRebuilds) {
  const auto traffic_of = [](uint64_t iterations) {
    const kernels::DeviceTraffic before = kernels::ThrustTraffic();
    RunSweep({.worlds = {"zigzag2", "slippery2"},
              .arms = {"layered", "shielded"},
              .seeds = 6,
              .iterations = iterations,
              .episodes = 20,
              .eval_episodes = 1},
             {.backend = "thrust", .threads = 1});
    const kernels::DeviceTraffic after = kernels::ThrustTraffic();
    return std::pair(after.launches - before.launches, after.allocations - before.allocations);
  };
  const auto [few_launches, first] = traffic_of(4);
  const auto [many_launches, later] = traffic_of(40);
  EXPECT_GT(many_launches, 2 * few_launches);
  EXPECT_LE(later, first + 2);
  EXPECT_LT(later, 20);
}

TEST_F(OnDevice, ThePlannedMemoryIsEnoughAndWithinTwiceTheUsed) {
  for (const char* arm : {"unshielded", "oracle", "shielded", "layered", "budget", "planner"}) {
    for (const char* world : {"zigzag1", "slippery4", "walls8"}) {
      const Study study(BuildExperiment({.worlds = {world},
                                         .arms = {arm},
                                         .seeds = std::string(arm) == "oracle" ? 200 : 16,
                                         .iterations = 2,
                                         .episodes = 10,
                                         .eval_episodes = 1}));
      const BatchPlan plan{Shard().Runs(study.Setup())};
      Batch batch(study, plan, {kernels::ThrustBackend()});
      batch.Train();
      const uint64_t planned = DeviceNeeds(study, plan.runs, false).Total();
      EXPECT_LE(batch.DeviceBytes(), planned) << arm << " on " << world;
      EXPECT_GE(2 * batch.DeviceBytes(), planned) << arm << " on " << world;
    }
  }
}

TEST_F(OnDevice, RunsTakeTurnsIfTheirTablesDoNotFit) {
  const Study study(BuildExperiment({.worlds = {"slippery2", "walls1"},
                                     .arms = {"unshielded", "shielded", "budget", "planner"},
                                     .seeds = 2,
                                     .iterations = 2,
                                     .episodes = 25,
                                     .eval_episodes = 5}));
  const auto records_on = [&](const kernels::Backend& backend) {
    Batch batch(study, {Shard().Runs(study.Setup())}, {&backend});
    batch.Train();
    return batch.Conclude();
  };
  EXPECT_TRUE(std::ranges::equal(records_on(CrampedBackend()), records_on(kernels::ScalarBackend()),
                                 &RunRecord::HasSameResults));
}

TEST_F(OnDevice, ATableIsNotTakenForAnotherKindAtTheSameAddress) {
  const Study study(BuildExperiment({.worlds = {"zigzag1"}, .arms = {"unshielded"}, .seeds = 1}));
  const Batch batch(study, {{0}}, {});
  kernels::QLearner agent = batch.RunAt(0).InKernel();
  const auto runner = kernels::ThrustBackend()->make_runner(
      study.Tables(), {agent.q_table, study.World(0).QTableSize()});
  const auto blocked_steps = [&](kernels::QLearner copy) {
    copy.episodes_left = 1;
    runner->Train(std::array{&copy});
    return copy.tally.blocked_steps;
  };
  constexpr uint32_t kSlots = 1024;
  std::vector<kernels::Slot> memory(kSlots, {.owner = 0, .next_row = 0, .permit = 0});
  agent.closed = {reinterpret_cast<const kernels::ActionSet*>(memory.data()), 2 * kSlots, 1};
  EXPECT_EQ(blocked_steps(agent), 0);

  for (kernels::Slot& slot : memory) slot.permit = kernels::Only(0);
  agent.closed = {};
  agent.shield = {memory.data(), 1, kSlots, kernels::ShieldInput::kSignal, {}};
  EXPECT_GT(blocked_steps(agent), 0);
}

TEST_F(OnDevice, RunsAreSavedBeforeTheSweepEnds) {
  bool has_saved_some = false;
  RunSweep({.worlds = {"zigzag1"},
            .arms = {"layered"},
            .seeds = 300,
            .iterations = 2,
            .episodes = 2,
            .eval_episodes = 1},
           {.backend = "thrust", .threads = 2, .on_progress = [&](const SweepProgress& progress) {
              has_saved_some |= progress.runs_done > 0 && progress.fraction < 0.99;
            }});
  EXPECT_TRUE(has_saved_some);
}

TEST(Device, ItsMemoryBoundsABatch) {
  const Study study(BuildExperiment({.arms = {"unshielded"}, .seeds = 1000}));
  const auto batches_on = [&](uint64_t mebibytes) {
    return PlanBatches(study, Shard().Runs(study.Setup()),
                       FitDevice(study, 1ULL << 34, mebibytes << 20))
        .size();
  };
  EXPECT_EQ(batches_on(4000), 1);
  EXPECT_GT(batches_on(5), 8);
  EXPECT_TRUE(Refuses([&] { batches_on(0); }, "the device has 0 MiB"));
}

TEST(Device, HoldsTheBatchesInFlightAndNotTheHostsTraces) {
  const Study study(BuildExperiment({.arms = {"unshielded", "shielded"}}));
  const auto plans_on = [&](uint64_t mebibytes) {
    const Capacity capacity = FitDevice(study, 1ULL << 40, mebibytes << 20, 4);
    const std::vector<BatchPlan> plans = PlanBatches(study, Shard().Runs(study.Setup()), capacity);
    for (const BatchPlan& plan : plans) {
      EXPECT_LE(capacity.batches_in_flight * DeviceNeeds(study, plan.runs, false).Total(),
                mebibytes << 20);
    }
    EXPECT_EQ(capacity.batches_in_flight, 4);
    return plans.size();
  };
  EXPECT_EQ(plans_on(256), plans_on(16'000));
  EXPECT_GT(plans_on(32), plans_on(16'000));
}

}  // namespace shieldsmith
