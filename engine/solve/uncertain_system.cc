#include "engine/solve/uncertain_system.h"

#include <utility>

#include "engine/solve/predecessors.h"

namespace shieldsmith {
namespace {

double ChanceToLeave(const kernels::SparseMdp& graph, uint32_t state, uint32_t choice) {
  double chance = 0;
  for (const uint32_t edge : graph.Edges(choice)) {
    if (graph.target[edge] != state) chance += graph.probability[edge];
  }
  return chance;
}

// A greatest fixed point: a state is safe while one of its choices leads to safe states only.
std::vector<uint8_t> FindSafeStates(const kernels::SafetyProblem& problem,
                                    const Predecessors& predecessors) {
  const kernels::SparseMdp& graph = problem.graph;
  std::vector<uint8_t> is_safe(graph.StateCount(), 1);
  std::vector<uint8_t> is_spoiled(graph.ChoiceCount());
  std::vector<uint32_t> spoiled_count(graph.StateCount());
  std::vector<uint32_t> lost;
  const auto lose = [&](uint32_t state) {
    if (std::exchange(is_safe[state], 0) != 0) lost.push_back(state);
  };
  const auto spoil = [&](uint32_t choice) {
    if (std::exchange(is_spoiled[choice], 1) != 0) return;
    const uint32_t owner = predecessors.OwnerOf(choice);
    if (++spoiled_count[owner] == graph.Choices(owner).size()) lose(owner);
  };
  for (const uint32_t state : graph.States()) {
    if (problem.violating[state] != 0) lose(state);
    for (const uint32_t choice : graph.Choices(state)) {
      if (graph.Edges(choice).empty()) spoil(choice);
    }
  }
  while (!lost.empty()) {
    const uint32_t state = lost.back();
    lost.pop_back();
    for (const uint32_t choice : predecessors.ChoicesInto(state)) spoil(choice);
  }
  return is_safe;
}

}  // namespace

UncertainSystem::UncertainSystem(const kernels::SparseMdp& graph, const CertainStates& states) {
  std::vector<int> column(graph.StateCount(), -1);
  for (size_t i = 0; i < states.uncertain.size(); ++i) {
    column[states.uncertain[i]] = static_cast<int>(i);
  }
  std::vector<Eigen::Triplet<double>> entries;
  for (const uint32_t state : states.uncertain) {
    for (const uint32_t choice : graph.Choices(state)) {
      // Self-loops are divided out: repeating the choice has the same value, and converges at once.
      const double leaves = ChanceToLeave(graph, state, choice);
      if (leaves == 0) continue;
      const auto row = static_cast<int>(into_safe.size());
      into_safe.push_back(0);
      into_lost.push_back(0);
      for (const uint32_t edge : graph.Edges(choice)) {
        const uint32_t target = graph.target[edge];
        if (target == state) continue;
        const double chance = graph.probability[edge] / leaves;
        if (column[target] >= 0) {
          entries.emplace_back(row, column[target], chance);
        } else {
          (states.is_safe[target] != 0 ? into_safe : into_lost).back() += chance;
        }
      }
    }
    first_row.push_back(static_cast<int>(into_safe.size()));
  }
  rows.resize(first_row.back(), StateCount());
  rows.setFromTriplets(entries.begin(), entries.end());
}

CertainStates FindCertainStates(const kernels::SafetyProblem& problem) {
  const Predecessors predecessors(problem.graph);
  CertainStates states{FindSafeStates(problem, predecessors), {}};
  std::vector<uint8_t> is_found = states.is_safe;
  const auto find_predecessors = [&](uint32_t state) {
    for (const uint32_t choice : predecessors.ChoicesInto(state)) {
      const uint32_t owner = predecessors.OwnerOf(choice);
      if (problem.violating[owner] == 0 && std::exchange(is_found[owner], 1) == 0) {
        states.uncertain.push_back(owner);
      }
    }
  };
  for (const uint32_t state : problem.graph.States()) {
    if (states.is_safe[state] != 0) find_predecessors(state);
  }
  for (size_t next = 0; next < states.uncertain.size();) {
    find_predecessors(states.uncertain[next++]);
  }
  return states;
}

}  // namespace shieldsmith
