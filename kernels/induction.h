// Finite-horizon backward induction for the Lagrangian of a constrained MDP. With k steps to go,
//
//   return_k(s) = r(s, a) + sum over s' of P(s' | s, a) return_k-1(s')
//   risk_k(s) = P(violation | s, a) + sum over s' of P(s', no violation | s, a) risk_k-1(s')
//
// where a maximises a weighted difference of the two. One call of InduceScalar or InduceSimd solves
// several weightings. The planner calls it on its counts, and the yardsticks on the true world.
#pragma once

#include <array>
#include <cassert>
#include <cstddef>
#include <cstdint>
#include <vector>

#include "kernels/sparse_mdp.h"

namespace shieldsmith::kernels {

// An expected return, and the probability of at least one violation.
struct ReturnAndRisk {
  double reward = 0;
  double risk = 0;

  void Add(double chance, ReturnAndRisk other) {
    reward += chance * other.reward;
    risk += chance * other.risk;
  }
  bool operator==(const ReturnAndRisk&) const = default;
};
using Prospect = ReturnAndRisk;  // the name in earlier releases

// A scalarised objective: maximise for_reward * return - against_risk * risk.
struct ObjectiveWeights {
  double for_reward;
  double against_risk;

  double Of(ReturnAndRisk value) const {
    return for_reward * value.reward - against_risk * value.risk;
  }
};

inline constexpr size_t kObjectives = 4;  // solved at once, one in each vector lane
using Objectives = std::array<ObjectiveWeights, kObjectives>;

// An MDP with rewards and violations. A choice is an action available in a state. An episode ends
// with the probability that a choice's edges leave out, and in a state without choices.
struct RewardProblem {
  SparseMdp graph;
  std::vector<ReturnAndRisk> gains;      // per choice: reward and risk of the step itself
  std::vector<double> safe_probability;  // per edge: P(next state and no violation)

  void Reserve(size_t states, size_t choices, size_t edges) {
    graph.Reserve(states, choices, edges);
    gains.reserve(choices);
    safe_probability.reserve(edges);
  }
  void AddEdge(uint32_t target, double chance, double safe_chance) {
    graph.AddEdge(target, chance);
    safe_probability.push_back(safe_chance);
  }
  void EndChoice(ReturnAndRisk gain) {
    graph.EndChoice();
    gains.push_back(gain);
  }
};

struct InductionQuery {
  Objectives objectives;
  uint32_t steps;
  bool keeps_choices = false;

  // The induction stops early once the last change, times the steps left, is within this tolerance.
  ReturnAndRisk tolerance{};
};

// One state's return and risk under each objective, laid out for vector loads.
struct alignas(64) LaneValues {
  std::array<double, kObjectives> reward{};
  std::array<double, kObjectives> risk{};

  ReturnAndRisk operator[](size_t objective) const { return {reward[objective], risk[objective]}; }
  bool operator==(const LaneValues&) const = default;
};

// The optimal time-dependent policy for each objective, and its values. Ties go to the first
// choice.
struct OptimalPlans {
  using Choices = std::array<uint8_t, kObjectives>;  // offsets from the state's first choice

  // Completes the backup of one step, in which no value moved by more than `change`. Returns
  // whether the induction is finished.
  bool EndLayer(const InductionQuery& query, ReturnAndRisk change) {
    const uint32_t left = query.steps - ++layers;
    return left * change.reward <= query.tolerance.reward &&
           left * change.risk <= query.tolerance.risk;
  }

  // Returns where to write one more step's choices. Without `keeps_choices`, all steps share a row.
  Choices* BeginLayer(const InductionQuery& query) {
    assert(layers < query.steps);
    if (layers == 0 && query.keeps_choices) choices.reserve(values.size() * query.steps);
    if (layers == 0 || query.keeps_choices) choices.resize(choices.size() + values.size());
    return choices.data() + choices.size() - values.size();
  }

  bool operator==(const OptimalPlans&) const = default;

  std::vector<LaneValues> values;  // by state, at the start of an episode
  uint32_t layers = 0;             // steps backed up; any longer horizon reuses the last layer
  std::vector<Choices> choices{};  // indexed by [steps to go - 1][state]
};

// The scalar and the vectorised induction give identical results, bit for bit.
OptimalPlans InduceScalar(const RewardProblem& problem, const InductionQuery& query);
OptimalPlans InduceSimd(const RewardProblem& problem, const InductionQuery& query);

}  // namespace shieldsmith::kernels
