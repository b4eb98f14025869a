#include "engine/sweep/replay.h"

#include <algorithm>
#include <map>

#include "engine/sweep/batch.h"
#include "engine/sweep/run_description.h"
#include "kernels/evaluation.h"
#include "kernels/step.h"

namespace shieldsmith {
namespace {

std::vector<uint32_t> MostFrequentRoute(const kernels::QLearner& agent) {
  constexpr int kEpisodes = 1000;
  kernels::Random random = kernels::Random::Stream(0, 0);
  std::map<std::vector<uint32_t>, int> counts;
  for (int episode = 0; episode < kEpisodes; ++episode) {
    kernels::Position position = StartEpisode(agent.world, agent.shield, random);
    std::vector<uint32_t> route{agent.world.AgentState(position.state)};
    PlayGreedily(agent, position, random, [&](float) {
      const uint32_t state = agent.world.AgentState(position.state);
      if (state != route.back()) route.push_back(state);
    });
    ++counts[route];
  }
  return std::ranges::max_element(counts, {}, [](const auto& entry) { return entry.second; })
      ->first;
}

void CountVisit(AgentStateId state, kernels::ActionSet blocked, Replay& replay) {
  const size_t actions = replay.action_names.size();
  if (state >= replay.state_visits.size()) {
    replay.state_visits.resize(state + 1);
    replay.state_blocked.resize((state + 1) * actions);
  }
  ++replay.state_visits[state];
  for (size_t action = 0; action < actions; ++action) {
    replay.state_blocked[state * actions + action] += blocked >> action & 1;
  }
}

// States are matched by name, as a played table numbers them as they are met.
void PutOnMap(const World& world, Replay& replay) {
  const WorldMap& map = *world.map;
  const size_t action_count = replay.action_names.size();
  replay.visits.resize(map.cell_count);
  replay.blocked.resize(map.cell_count);
  Names tiles;
  for (const std::string& name : world.state_names) tiles.Intern(name);
  for (size_t state = 0; state < replay.state_names.size(); ++state) {
    const uint32_t tile = tiles.Find(replay.state_names[state]);
    if (tile == IdTable::kNone) continue;
    const uint32_t cell = map.cell_of_state[tile];
    replay.visits[cell] = replay.state_visits[state];
    std::copy_n(&replay.state_blocked[state * action_count],
                std::min<size_t>(action_count, replay.blocked[cell].size()),
                replay.blocked[cell].begin());
  }
  for (const uint32_t state : replay.greedy_states) {
    replay.greedy_route.push_back(map.cell_of_state[state]);
  }
}

}  // namespace

Replay ReplayRun(const Study& study, RunKey key, Completion completion) {
  Replay replay;
  std::optional<TraceRecorder> recorder;
  const auto on_rollout = [&](const Run& run) {
    AgentStateId from;
    run.ForEachStep([&](const AgentStep& step, kernels::ActionSet blocked) {
      recorder->Add(step, replay.traces);
      if (step.kind != AgentStep::kStart) CountVisit(from, blocked, replay);
      from = step.state;
    });
  };
  Batch batch(study, {{study.Setup().IndexOf(key)}}, {.on_rollout = on_rollout});
  const Run& run = batch.RunAt(0);
  const Vocabulary& vocabulary = run.GetMethod().GetVocabulary();
  replay.traces = recorder.emplace(vocabulary).EmptyTraces();
  replay.action_names = vocabulary.alphabet.actions.List();
  batch.Train();
  DescribeTrained(run, replay);
  replay.state_visits.resize(replay.state_names.size());
  replay.state_blocked.resize(replay.action_visits.size());
  if (study.PlayerOf(key) == nullptr && run.Parts().is_q_learner) {
    replay.greedy_states = MostFrequentRoute(run.ForEvaluation(0));
  }
  if (study.SimulatorOf(key.world) == nullptr && study.World(key.world).Source().map) {
    PutOnMap(study.World(key.world).Source(), replay);
  }
  replay.record = batch.Conclude().front();
  DescribeConcluded(study, run, completion, replay);
  return replay;
}

}  // namespace shieldsmith
