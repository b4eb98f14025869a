// Bounded value iteration for safety:
//
//   V0(s)      = 0 in a violating state, else 1
//   val(c, k)  = the expectation of V(k-1) after choice c
//   Vk(s)      = 0 in a violating state, else the maximum of val(c, k) over the choices of s
#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "kernels/portable.h"
#include "kernels/sparse_mdp.h"

namespace shieldsmith::kernels {

// A SafetyProblem as raw arrays, with the two steps that the scalar and Thrust solvers share.
struct ProblemView {
  const uint32_t* first_choice;
  const uint32_t* first_edge;
  const uint32_t* target;
  const double* probability;
  const uint8_t* violating;

  static ProblemView Of(const SafetyProblem& problem) {
    const SparseMdp& graph = problem.graph;
    return {graph.first_choice.data(), graph.first_edge.data(), graph.target.data(),
            graph.probability.data(), problem.violating.data()};
  }

  SHIELDSMITH_PORTABLE double ChoiceValue(uint32_t choice, const double* state_values) const {
    double sum = 0;
    for (uint32_t edge = first_edge[choice]; edge < first_edge[choice + 1]; ++edge) {
      sum += probability[edge] * state_values[target[edge]];
    }
    return sum;
  }

  SHIELDSMITH_PORTABLE double StateValue(uint32_t state, const double* choice_values) const {
    if (violating[state] != 0) return 0;
    if (first_choice[state] == first_choice[state + 1]) return 1;
    double best = 0;
    for (uint32_t choice = first_choice[state]; choice < first_choice[state + 1]; ++choice) {
      best = choice_values[choice] > best ? choice_values[choice] : best;
    }
    return best < 1 ? best : 1;  // keeps rounding from lifting a probability over 1
  }
};

std::vector<double> InitialValues(const SafetyProblem& problem);

// Both solvers return val(c, horizon) for every choice of every problem. The horizon is at least 1.
std::vector<ChoiceValues> SolveScalar(std::span<const SafetyProblem* const> problems,
                                      uint32_t horizon);
std::vector<ChoiceValues> SolveSimd(std::span<const SafetyProblem* const> problems,
                                    uint32_t horizon);

}  // namespace shieldsmith::kernels
