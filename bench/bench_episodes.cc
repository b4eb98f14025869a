// Training steps a second: 30 agents on one world, each under its own learned shield, for the 1,000
// episodes of one iteration. Steps are logged, as in a sweep.
#include <algorithm>
#include <map>

#include "bench/workloads.h"
#include "engine/sweep/batch.h"
#include "kernels/evaluation.h"

namespace shieldsmith::bench {
namespace {

constexpr uint32_t kEpisodes = 1000;

// The agents after five iterations.
struct Trained {
  explicit Trained(const std::string& world)
      : study(BuildExperiment({.worlds = {world}, .arms = {"shielded"}})),
        batch(study, AllSeeds(study, 0), {}) {
    Train(batch, 5);
    for (size_t i = 0; i < study.Setup().seeds.size(); ++i) {
      kernels::QLearner& agent = agents.emplace_back(batch.RunAt(i).InKernel());
      agent.epsilon = 0.2F;
      agent.episodes_left = kEpisodes;
      agent.tally = {};
    }
    q_table.assign(agents[0].q_table, agents.back().QRow(0) + study.World(0).QTableSize());
  }

  Study study;
  Batch batch;
  std::vector<float> q_table;
  std::vector<kernels::QLearner> agents;
};

const Trained& TrainedOn(const std::string& world) {
  static std::map<std::string, Trained> cache;
  return cache.try_emplace(world, world).first->second;
}

void Training(benchmark::State& state, const char* world, const kernels::Backend& backend,
              int64_t target) {
  const Trained& trained = TrainedOn(world);
  const ForcedTarget forced(state, target);
  int64_t steps = 0;
  while (state.KeepRunning()) {
    std::vector<float> q_table = trained.q_table;
    std::vector<kernels::QLearner> agents = trained.agents;
    std::vector<kernels::QLearner*> all;
    for (kernels::QLearner& agent : agents) all.emplace_back(&agent)->q_table = q_table.data();
    const auto runner = backend.make_runner(trained.study.Tables(), q_table);
    while (std::ranges::any_of(agents, &kernels::QLearner::episodes_left)) runner->Train(all);
    for (const kernels::QLearner& agent : agents) steps += agent.tally.steps;
  }
  state.SetItemsProcessed(steps);
}

void Evaluation(benchmark::State& state, const char* world,
                decltype(&kernels::EvaluateByJumps) evaluate) {
  const Trained& trained = TrainedOn(world);
  while (state.KeepRunning()) {
    for (const kernels::QLearner& agent : trained.agents) {
      benchmark::DoNotOptimize(evaluate(agent, kEpisodes, agent.random));
    }
  }
}

const bool kEpisodesRegistered = [] {
  for (const char* world : {"zigzag8", "slippery8", "walls8"}) {
    const auto add = [&](const std::string& name, auto... arguments) {
      benchmark::RegisterBenchmark((name + "/" + world).c_str(), arguments...)
          ->Unit(benchmark::kMillisecond);
    };
    add("training/scalar", Training, world, kernels::ScalarBackend(), 0);
    add("training/avx2", Training, world, kernels::SimdBackend(), HWY_AVX2);
    add("training/avx512", Training, world, kernels::SimdBackend(), HWY_AVX3);
    add("evaluation/steps", Evaluation, world, kernels::EvaluateStepByStep);
    add("evaluation/jumps", Evaluation, world, kernels::EvaluateByJumps);
  }
  return true;
}();

}  // namespace
}  // namespace shieldsmith::bench
