#pragma once

#include <memory>
#include <span>
#include <string>
#include <vector>

#include "kernels/induction.h"
#include "kernels/q_learner.h"
#include "kernels/risk_iteration.h"

namespace shieldsmith::kernels {

// A back end implements the hot loops: playing episodes and value iteration. To train agents:
//
//   auto runner = SimdBackend().make_runner(transitions, q_table);
//   while (some agent has episodes_left) runner->Train(agents);
//
// The runner may copy the Q-table to a GPU, and the caller's copy then goes stale.
class EpisodeRunner {
 public:
  virtual ~EpisodeRunner() = default;

  // Trains the agents, earlier ones first, and returns once at least one has no episodes left.
  virtual void Train(std::span<QLearner* const> agents) = 0;

  // Plays greedy episodes without learning. Each agent uses its own random numbers.
  virtual std::vector<EvaluationTally> Evaluate(std::vector<QLearner> agents,
                                                uint32_t episodes) = 0;

  // Brings the caller's copy of the Q-table up to date.
  virtual void ReadBack(std::span<float> /*q_table*/) {}

  // Limits the device memory for shields and policies. Agents whose tables do not fit take turns.
  virtual void LimitTables(uint64_t /*bytes*/) {}

  // The device memory that the runner holds. It never shrinks.
  virtual uint64_t DeviceBytes() const { return 0; }
};

// One implementation of each hot loop. All back ends give the same results, bit for bit.
struct Backend {
  std::unique_ptr<EpisodeRunner> (*make_runner)(const TransitionTables&, std::span<float> q_table);

  // For each problem and choice, the best probability of no violation within `horizon` steps.
  std::vector<ChoiceValues> (*solve)(std::span<const SafetyProblem* const>, uint32_t horizon);

  RiskTable (*solve_risks)(const SafetyProblem&, const RiskQuery&);

  OptimalPlans (*induce)(const RewardProblem&, const InductionQuery&);

  // Set only by a GPU back end, whose batches are sized to fill the device's free memory.
  uint64_t (*free_device_bytes)() = nullptr;
  auto open_arena(const Atlas& tables, std::span<float> q_table) const {  // NOLINT: a released name
    return make_runner(tables, q_table);
  }
};
using Arena = EpisodeRunner;  // the name in earlier releases

// Counts the kernel launches, copies and allocations of the Thrust back end since the program
// began.
struct DeviceTraffic {
  uint64_t launches = 0;
  uint64_t most_runs_in_a_launch = 0;
  uint64_t bytes = 0;  // host to device and back
  uint64_t allocations = 0;
};

const Backend& ScalarBackend();
const Backend& SimdBackend();

// The instruction set that SimdBackend picked on this processor.
const char* SimdTargetName();

// The system that Thrust was built for: "CUDA" or "TBB", or null in a build without Thrust.
const char* ThrustSystemName();

// Null if the build or the machine cannot run this back end. ThrustObstacle then says why.
const Backend* ThrustBackend();
std::string ThrustObstacle();

// Spreads the processes of one node over its GPUs. Call this before using the Thrust back end.
void ChooseDeviceFor(uint32_t local_rank);

DeviceTraffic ThrustTraffic();

}  // namespace shieldsmith::kernels
