#include "engine/sweep/replay.h"

#include <algorithm>
#include <map>
#include <utility>

#include "engine/models/trace_recorder.h"
#include "engine/sweep/batch.h"
#include "kernels/step.h"

namespace shieldsmith {
namespace {

void CountBlocks(const WorldTables& world, const Run& run, const kernels::Agent& agent,
                 Replay& replay) {
  uint32_t state = world.start;
  kernels::Guard guard = agent.shield.start;
  for (const kernels::LoggedStep step : run.LogOf(agent)) {
    const uint32_t cell = world.cell_of_tile[world.TileOf(state)];
    ++replay.visits[cell];
    for (uint32_t action = 0; action < kernels::kActions; ++action) {
      replay.blocked[cell][action] += ~guard.Allowed() >> action & 1;
    }
    const uint32_t observation = world.observation_of_tile[world.TileOf(step.Arrival())];
    guard = step.IsLast() ? agent.shield.start
                          : kernels::StepShield(agent.shield, run.Table().input, guard,
                                                kernels::SignalOf(step.Action(), observation),
                                                step.Arrival());
    state = step.IsLast() ? world.start : step.Arrival();
  }
}

std::vector<uint32_t> MostFrequentRoute(const WorldTables& world,
                                        const kernels::GreedyPolicy& policy) {
  constexpr int kEpisodes = 1000;
  kernels::Random random = kernels::Random::Stream(0, 0);
  std::map<std::vector<uint32_t>, int> counts;
  for (int episode = 0; episode < kEpisodes; ++episode) {
    std::vector<uint32_t> route{world.cell_of_tile[world.TileOf(world.start)]};
    policy.Play(random, [&](const kernels::Outcome& outcome, float) {
      const uint32_t cell = world.cell_of_tile[world.TileOf(outcome.State())];
      if (cell != route.back()) route.push_back(cell);
    });
    ++counts[route];
  }
  return std::ranges::max_element(counts, {}, [](const auto& entry) { return entry.second; })
      ->first;
}

Shield ShieldOf(const Run& run, const ArmSettings& settings, const Monitor& monitor,
                Completion completion) {
  PosedProblem posed = run.Model()->Pose(completion);
  Shield shield;
  shield.options = {settings.spec, settings.horizon, {settings.lambda}, completion};
  shield.model = Complete(run.Model()->Describe(), completion, kFinalLabels);
  shield.has_memory = !monitor.IsInvariant() && settings.model != ModelKind::kLayered;
  shield.values = kernels::ScalarBackend().solve(std::array{&std::as_const(posed.product.problem)},
                                                 settings.horizon)[0];
  shield.allowed = Permit(posed, shield.values, settings.lambda, settings.keep_route);
  shield.product = std::move(posed.product);
  return shield;
}

}  // namespace

Replay ReplayRun(const Study& study, RunKey key, Completion completion) {
  const WorldTables& world = study.World(key.world);
  const Vocabulary vocabulary = study.VocabularyOf(key.world, key.arm);
  Replay replay;
  replay.visits.resize(world.cell_count);
  replay.blocked.resize(world.cell_count);
  TraceRecorder recorder(vocabulary);
  const auto on_stint = [&](const Run& run, const kernels::Agent& agent) {
    recorder.Record(run.ExperienceOf(agent));
    CountBlocks(world, run, agent, replay);
  };

  Batch batch(study, {key.world, key.arm, {key.seed}}, {.on_stint = on_stint});
  do {
    batch.Explore();
    batch.Learn();
    batch.Synthesize();
    batch.Evaluate();
  } while (!batch.IsComplete());
  replay.greedy_route = MostFrequentRoute(world, batch.PolicyOf(0));
  replay.record = batch.Conclude().front();
  replay.traces = recorder.Recorded();
  if (const Run& run = batch.RunAt(0); run.Model() != nullptr) {
    replay.model = run.Model()->Describe();
    replay.shield =
        ShieldOf(run, study.Setup().arms[key.arm].settings, vocabulary.monitor, completion);
  }
  return replay;
}

}  // namespace shieldsmith
