// Backward induction for the best return less a price on violations, at several prices at once.
// The planner does it on its counts, and the yardsticks on the world.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <vector>

#include "kernels/sparse_mdp.h"

namespace shieldsmith::kernels {

// An expected return, and the chance of at least one violation.
struct Prospect {
  double reward = 0;
  double risk = 0;

  void Add(double chance, Prospect other) {
    reward += chance * other.reward;
    risk += chance * other.risk;
  }
  bool operator==(const Prospect&) const = default;
};

// How much a plan gains by its return and loses by its risk.
struct Taste {
  double for_reward;
  double against_risk;

  double Of(Prospect prospect) const {
    return for_reward * prospect.reward - against_risk * prospect.risk;
  }
};

inline constexpr size_t kTastes = 4;  // one in each vector lane
using Tastes = std::array<Taste, kTastes>;

// The episode ends with the chance that a choice's edges leave out, and in a state without choices.
struct RewardProblem {
  SparseMdp graph;
  std::vector<Prospect> gains;   // per choice: what the step itself brings
  std::vector<double> harmless;  // per edge: that part of its chance which does not violate

  void Reserve(size_t states, size_t choices, size_t edges) {
    graph.Reserve(states, choices, edges);
    gains.reserve(choices);
    harmless.reserve(edges);
  }
  void AddEdge(uint32_t target, double chance, double harmless_chance) {
    graph.AddEdge(target, chance);
    harmless.push_back(harmless_chance);
  }
  void EndChoice(Prospect gain) {
    graph.EndChoice();
    gains.push_back(gain);
  }
};

struct InductionQuery {
  Tastes tastes;
  uint32_t steps;
  bool keeps_choices = false;

  // It stops early once the steps that are left would add no more than this, at the present pace.
  Prospect tolerance{};
};

// A state's prospects, by taste.
struct alignas(64) Prospects {
  std::array<double, kTastes> reward{};
  std::array<double, kTastes> risk{};

  Prospect operator[](size_t taste) const { return {reward[taste], risk[taste]}; }
  bool operator==(const Prospects&) const = default;
};

// The best plan for each taste. Of equally good choices it takes the first.
struct Plans {
  using Choices = std::array<uint8_t, kTastes>;  // each counts from the first of its state

  // Takes in one more step, which changed no prospect by more than `change`. Returns whether it is
  // the last.
  bool EndLayer(const InductionQuery& query, Prospect change) {
    const uint32_t left = query.steps - ++layers;
    return left * change.reward <= query.tolerance.reward &&
           left * change.risk <= query.tolerance.risk;
  }

  // Makes room for the choices of one more step. Unless they are kept, all steps share it.
  Choices* BeginLayer(const InductionQuery& query) {
    if (layers == 0 && query.keeps_choices) choices.reserve(prospects.size() * query.steps);
    if (layers == 0 || query.keeps_choices) choices.resize(choices.size() + prospects.size());
    return choices.data() + choices.size() - prospects.size();
  }

  bool operator==(const Plans&) const = default;

  std::vector<Prospects> prospects;  // by state, with all steps to go
  uint32_t layers = 0;               // the last stands for all further steps to go
  std::vector<Choices> choices{};    // by [steps to go - 1][state]
};

// These two give the same plans, bit for bit.
Plans InduceScalar(const RewardProblem& problem, const InductionQuery& query);
Plans InduceSimd(const RewardProblem& problem, const InductionQuery& query);

}  // namespace shieldsmith::kernels
