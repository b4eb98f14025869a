#include "engine/sweep/plain_episodes.h"

#include <fmt/format.h>

#include "engine/base/error.h"
#include "kernels/stop.h"

namespace shieldsmith {
namespace {

std::string_view LabelOf(const WorldTables& tables, OutcomeId outcome) {
  return tables.GetVocabulary().observations[tables.StepOf(outcome).observation].label;
}

// A budget cannot tell which of this agent's steps explore, so all get the greedy share.
void TakePlainStep(Agent& agent, const WorldTables& tables, kernels::QLearner& run,
                   bool is_training) {
  const kernels::WorldView& world = run.world;
  kernels::Position& position = run.position;
  if (position.step == 0) {
    agent.Begin(world.AgentState(position.state),
                LabelOf(tables, tables.StartIn(TableStateId(position.state))));
  }
  const kernels::ActionValues<> here(world, run.QRow(position.state));
  const Decision now{world.AgentState(position.state),
                     here.Narrow(AllowedByShield(run, position, run.rules.greedy_share)),
                     is_training, run.rules.max_steps - position.step, run.random.Next()};
  const uint32_t action = ActAsAllowed(agent, now, world.action_count);
  Spend(run, action, position);
  run.tally.blocked_steps += now.allowed != here.Available() ? 1 : 0;

  const uint32_t drawn = world.Draw(world.MoveOf(position.state, action), run.random.Next());
  const uint32_t events = world.outcomes[drawn].Events();
  const float reward = Advance(world, run.shield, world.outcomes[drawn], position);
  if (is_training) {
    agent.Learn({now.state, action, reward, world.AgentState(position.state),
                 (events & kernels::kEnd) != 0, (events & kernels::kViolation) != 0,
                 LabelOf(tables, OutcomeId(drawn))});
  }
  FinishStep(run, drawn, reward, (events & kernels::kEnd) != 0);
}

void PlayPlainly(Agent& agent, const WorldTables& tables, kernels::QLearner& run,
                 bool is_training) {
  agent.Attend([&] {
    const kernels::StopFlag& stop = kernels::CurrentStopFlag();
    while (run.episodes_left > 0) {
      kernels::ThrowIfStopped(stop);
      TakePlainStep(agent, tables, run, is_training);
    }
  });
}

}  // namespace

uint32_t ActAsAllowed(Agent& agent, const Decision& now, uint32_t actions) {
  const uint32_t action = agent.Act(now);
  if (action < actions && now.Allows(action)) return action;
  throw InputError(fmt::format("the agent chose the action {}, which is not allowed in state {}",
                               action, now.state));
}

void TrainPlainly(Agent& agent, const WorldTables& world, kernels::QLearner& run) {
  PlayPlainly(agent, world, run, true);
}

kernels::EvaluationTally EvaluatePlainly(Agent& agent, const WorldTables& world,
                                         kernels::QLearner run, uint32_t episodes) {
  BeginFrozenRollout(run, episodes);
  PlayPlainly(agent, world, run, false);
  return {run.tally.reward, run.tally.violations};
}

}  // namespace shieldsmith
