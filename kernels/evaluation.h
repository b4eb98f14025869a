// Evaluation: greedy episodes without learning. Only stochastic moves draw a random number.
#pragma once

#include <cstdint>

#include "kernels/q_learner.h"
#include "kernels/step.h"
#include "kernels/stop.h"

namespace shieldsmith::kernels {

// The move of the best allowed action. Its cost is taken from the slack in `position`.
SHIELDSMITH_PORTABLE inline const Move& GreedyMove(const QLearner& agent, Position& position) {
  const ActionValues<> values(agent.world, agent.QRow(position.state));
  const ActionSet allowed =
      values.Narrow(AllowedByShield(agent, position, agent.rules.greedy_share));
  const uint32_t action = values.Greedy(allowed, agent.rules.ties, 0);
  Spend(agent, action, position);
  return agent.world.MoveOf(position.state, action);
}

SHIELDSMITH_PORTABLE inline bool IsOver(const QLearner& agent, const Position& position) {
  return position.step >= agent.rules.max_steps || (position.events & kEnd) != 0;
}

// Takes one greedy step, and returns its reward.
SHIELDSMITH_PORTABLE inline float StepGreedily(const QLearner& agent, Position& position,
                                               Random& random) {
  const uint32_t drawn = DrawIfUncertain(agent.world, GreedyMove(agent, position), random);
  return Advance(agent.world, agent.shield, agent.world.outcomes[drawn], position);
}

// Plays on from `position` to the end of the episode, and calls `visit(reward)` after each step.
template <typename Visit>
SHIELDSMITH_PORTABLE void PlayGreedily(const QLearner& agent, Position& position, Random& random,
                                       Visit visit) {
  while (!IsOver(agent, position)) visit(StepGreedily(agent, position, random));
}

// An episode's return. Steps that pay the world's usual reward are counted, not summed, so that
// EvaluateByJumps can skip runs of them and still round exactly as step-by-step evaluation does.
struct EpisodeReturn {
  uint32_t usual_steps = 0;
  double other_rewards = 0;

  SHIELDSMITH_PORTABLE void Add(const WorldView& world, float reward) {
    if (reward == world.usual_reward) {
      ++usual_steps;
    } else {
      other_rewards += reward;
    }
  }

  SHIELDSMITH_PORTABLE void AddTo(EvaluationTally& tally, const WorldView& world,
                                  uint32_t events) const {
    tally.reward += other_rewards + usual_steps * double{world.usual_reward};
    tally.violations += static_cast<uint32_t>((events & kViolation) != 0);
  }
};

inline EvaluationTally EvaluateStepByStep(const QLearner& agent, uint32_t episodes, Random random) {
  EvaluationTally tally;
  const StopFlag& stop = CurrentStopFlag();
  for (uint32_t episode = 0; episode < episodes; ++episode) {
    ThrowIfStopped(stop);
    EpisodeReturn earned;
    Position position = StartEpisode(agent.world, agent.shield, random);
    PlayGreedily(agent, position, random, [&](float reward) { earned.Add(agent.world, reward); });
    earned.AddTo(tally, agent.world, position.events);
  }
  return tally;
}

// An agent with random ties, a policy table or a risk budget may act in several ways in one state.
// Such an agent is evaluated by a frozen rollout: the training loop with alpha = epsilon = 0.
SHIELDSMITH_PORTABLE inline bool NeedsFrozenRollout(const QLearner& agent) {
  return agent.rules.ties.keep != 0 || agent.shield.budget.costs != nullptr ||
         agent.policy.chances != nullptr;
}

SHIELDSMITH_PORTABLE inline void StopQLearning(QLearner& agent) {
  agent.rules.alpha = agent.rules.epsilon_floor = agent.epsilon = 0;
}

SHIELDSMITH_PORTABLE inline void BeginFrozenRollout(QLearner& agent, uint32_t episodes) {
  StopQLearning(agent);
  agent.rules.pause_on_violation = false;
  agent.log = nullptr;
  agent.position = StartEpisode(agent.world, agent.shield, agent.random);
  agent.episodes_left = episodes;
  agent.tally = {};
}

// Gives the result of EvaluateStepByStep faster. Under a fixed greedy policy the path between two
// stochastic moves never changes, so each path is walked once and afterwards taken as one jump.
EvaluationTally EvaluateByJumps(const QLearner& agent, uint32_t episodes, Random random);

}  // namespace shieldsmith::kernels
