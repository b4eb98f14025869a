#pragma once

#include <memory>
#include <span>
#include <string>
#include <vector>

#include "kernels/induction.h"
#include "kernels/q_learner.h"
#include "kernels/risk_iteration.h"

namespace shieldsmith::kernels {

// Plays the episodes of agents that share an atlas and a Q-table. A back end may keep both in a
// place of its own, and then the table that it was given goes stale.
class EpisodeRunner {
 public:
  virtual ~EpisodeRunner() = default;

  // Trains the agents that have episodes left, the earlier first, until at least one has none.
  virtual void Train(std::span<QLearner* const> agents) = 0;

  // Each agent plays with its own random numbers, and changes no Q-value.
  virtual std::vector<EvaluationTally> Evaluate(std::vector<QLearner> agents,
                                                uint32_t episodes) = 0;
};

// One implementation of each hot loop. All back ends give the same results, bit for bit.
struct Backend {
  std::unique_ptr<EpisodeRunner> (*make_runner)(const TransitionTables&, std::span<float> q_table);

  // For each problem and choice, the best probability of no violation within `horizon` steps.
  std::vector<ChoiceValues> (*solve)(std::span<const SafetyProblem* const>, uint32_t horizon);

  RiskTable (*solve_risks)(const SafetyProblem&, const RiskQuery&);

  Plans (*induce)(const RewardProblem&, const InductionQuery&);

  // For a device, which wants its runs all at once: the memory that is free on it.
  uint64_t (*free_device_bytes)() = nullptr;
  auto open_arena(const Atlas& tables, std::span<float> q_table) const {  // NOLINT: a released name
    return make_runner(tables, q_table);
  }
};
using Arena = EpisodeRunner;  // a released name

// Since the program began.
struct DeviceTraffic {
  uint64_t launches = 0;
  uint64_t most_runs_in_a_launch = 0;
  uint64_t bytes = 0;  // in both directions
};

const Backend& ScalarBackend();
const Backend& SimdBackend();

// The instruction set that SimdBackend picked on this processor.
const char* SimdTargetName();

// "CUDA" or "TBB", or null in a build without Thrust.
const char* ThrustSystemName();

// Null if something stands in its way, which ThrustObstacle then names.
const Backend* ThrustBackend();
std::string ThrustObstacle();

// The processes of one node take its GPUs in turn. Call it before the back end is used.
void ChooseDeviceFor(uint32_t local_rank);

DeviceTraffic ThrustTraffic();

}  // namespace shieldsmith::kernels
