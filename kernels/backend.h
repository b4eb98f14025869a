#pragma once

#include <span>
#include <vector>

#include "kernels/agent.h"
#include "kernels/evaluation.h"
#include "kernels/sparse_mdp.h"

namespace shieldsmith::kernels {

// One implementation of each hot loop. All back ends give the same results, bit for bit.
struct Backend {
  // Trains the agents that have episodes left, until at least one of them has none.
  void (*train)(const WorldView&, const Rules&, std::span<QRow>, std::span<Agent>);

  EvaluationTally (*evaluate)(const GreedyPolicy&, uint32_t episodes, Random);

  // For each problem and choice, the best probability of no violation within `horizon` steps.
  std::vector<ChoiceValues> (*solve)(std::span<const SafetyProblem* const>, uint32_t horizon);
};

const Backend& ScalarBackend();
const Backend& SimdBackend();

// The instruction set that SimdBackend picked on this processor.
const char* SimdTargetName();

// "CUDA" or "TBB", or null in a build without Thrust.
const char* ThrustSystemName();

// Null in a build without Thrust, and in a CUDA build that finds no GPU.
const Backend* ThrustBackend();

}  // namespace shieldsmith::kernels
