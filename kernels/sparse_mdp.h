#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

namespace shieldsmith::kernels {

// The half-open range of indices [first, last), for a range-based for.
class IndexRange {
 public:
  struct Iterator {
    uint32_t index;
    uint32_t operator*() const { return index; }
    void operator++() { ++index; }
    bool operator==(const Iterator&) const = default;
  };

  IndexRange(uint32_t first, uint32_t last) : first_(first), last_(last) {}
  Iterator begin() const { return {first_}; }
  Iterator end() const { return {last_}; }
  uint32_t size() const { return last_ - first_; }
  bool empty() const { return first_ == last_; }

 private:
  uint32_t first_;
  uint32_t last_;
};

// An MDP in compressed sparse rows. A choice is an action in one state, and an edge is one of its
// outcomes. Build it in order: AddEdge for each outcome, then EndChoice, then EndState.
struct SparseMdp {
  std::vector<uint32_t> first_choice{0};
  std::vector<uint32_t> first_edge{0};
  std::vector<uint32_t> target;
  std::vector<double> probability;

  void Reserve(size_t states, size_t choices, size_t edges) {
    first_choice.reserve(states + 1);
    first_edge.reserve(choices + 1);
    target.reserve(edges);
    probability.reserve(edges);
  }
  void AddEdge(uint32_t to, double chance) {
    target.push_back(to);
    probability.push_back(chance);
  }
  void EndChoice() { first_edge.push_back(EdgeCount()); }
  void EndState() { first_choice.push_back(ChoiceCount()); }

  uint32_t StateCount() const { return static_cast<uint32_t>(first_choice.size() - 1); }
  uint32_t ChoiceCount() const { return static_cast<uint32_t>(first_edge.size() - 1); }
  uint32_t EdgeCount() const { return static_cast<uint32_t>(target.size()); }

  IndexRange States() const { return {0, StateCount()}; }
  IndexRange Choices(uint32_t state) const {
    return {first_choice[state], first_choice[state + 1]};
  }
  IndexRange Edges(uint32_t choice) const { return {first_edge[choice], first_edge[choice + 1]}; }
  IndexRange EdgesOfState(uint32_t state) const {
    return {first_edge[first_choice[state]], first_edge[first_choice[state + 1]]};
  }

  bool operator==(const SparseMdp&) const = default;
};

// An MDP with its violating states marked. Probability missing from a choice's edges counts as a
// violation, so a choice without edges always violates. A state without choices is absorbing.
struct SafetyProblem {
  SparseMdp graph;
  std::vector<uint8_t> violating;  // per state

  // In a game, per state: whether the opponent chooses. Only BoundedValues solves games.
  std::vector<uint8_t> is_opponent{};
};

using ChoiceValues = std::vector<double>;

}  // namespace shieldsmith::kernels
