// Episodes of an agent that the kernels cannot run. The run's QLearner lends its world, shield, log
// and random numbers, and its Q-values only tell which actions a state has.
#pragma once

#include "engine/method/agent.h"
#include "engine/world/world_tables.h"
#include "kernels/evaluation.h"

namespace shieldsmith {

// Asks the agent for one of that many actions. Throws an InputError if its choice is not allowed.
uint32_t ActAsAllowed(Agent& agent, const Decision& now, uint32_t actions);

// TrainPlainly plays the run's current rollout to its end. Both functions throw an InputError if
// the agent picks an action that is not allowed.
void TrainPlainly(Agent& agent, const WorldTables& world, kernels::QLearner& run);
kernels::EvaluationTally EvaluatePlainly(Agent& agent, const WorldTables& world,
                                         kernels::QLearner run, uint32_t episodes);

}  // namespace shieldsmith
