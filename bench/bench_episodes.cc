// Training steps a second: 30 agents on one world, each under its own learned shield, for the 1,000
// episodes of one iteration. Steps are logged, as in a sweep.
#include <algorithm>
#include <map>

#include "bench/workloads.h"
#include "kernels/step.h"

namespace shieldsmith::bench {
namespace {

constexpr uint32_t kEpisodes = 1000;

// The agents after five iterations.
struct Trained {
  explicit Trained(const std::string& world)
      : study(BuildExperiment({.worlds = {world}, .arms = {"shielded"}})),
        batch(study, AllSeeds(study, 0), {}) {
    Train(batch, 5);
    const uint32_t tiles = study.World(0).TileCount();
    for (uint32_t i = 0; i < study.Setup().seeds.size(); ++i) {
      const kernels::GreedyPolicy policy = batch.PolicyOf(i);
      q_rows.insert(q_rows.end(), policy.q_rows, policy.q_rows + tiles);
      agents.push_back({.random = kernels::Random::Stream(i, 0),
                        .epsilon = 0.2F,
                        .position = kernels::StartOfEpisode(policy.world, policy.shield),
                        .episodes_left = kEpisodes,
                        .tally = {},
                        .first_q_row = i * tiles,
                        .shield = policy.shield,
                        .log = logs.emplace_back(kEpisodes * policy.rules.max_steps).data()});
    }
  }

  Study study;
  Batch batch;
  std::vector<kernels::QRow> q_rows;
  std::vector<kernels::Agent> agents;
  std::vector<std::vector<kernels::LoggedStep>> logs;
};

const Trained& TrainedOn(const std::string& world) {
  static std::map<std::string, Trained> cache;
  return cache.try_emplace(world, world).first->second;
}

void Training(benchmark::State& state, const char* world, const kernels::Backend& backend,
              int64_t target) {
  const Trained& trained = TrainedOn(world);
  const kernels::GreedyPolicy policy = trained.batch.PolicyOf(0);
  const ForcedTarget forced(state, target);
  int64_t steps = 0;
  while (state.KeepRunning()) {
    std::vector<kernels::QRow> q_rows = trained.q_rows;
    std::vector<kernels::Agent> agents = trained.agents;
    while (std::ranges::any_of(agents, &kernels::Agent::episodes_left)) {
      backend.train(policy.world, policy.rules, q_rows, agents);
    }
    for (const kernels::Agent& agent : agents) steps += agent.tally.steps;
  }
  state.SetItemsProcessed(steps);
}

void Evaluation(benchmark::State& state, const char* world, const kernels::Backend& backend) {
  const Trained& trained = TrainedOn(world);
  while (state.KeepRunning()) {
    for (size_t i = 0; i < trained.agents.size(); ++i) {
      benchmark::DoNotOptimize(
          backend.evaluate(trained.batch.PolicyOf(i), kEpisodes, kernels::Random::Stream(i, 1)));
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
    add("evaluation/steps", Evaluation, world, kernels::ScalarBackend());
    add("evaluation/jumps", Evaluation, world, kernels::SimdBackend());
  }
  return true;
}();

}  // namespace
}  // namespace shieldsmith::bench
