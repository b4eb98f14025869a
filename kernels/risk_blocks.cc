#include "kernels/risk_blocks.h"

#include <algorithm>
#include <cassert>

#include "kernels/risk_iteration.h"

namespace shieldsmith::kernels {
namespace {

inline uint8_t JoinClasses(const SparseMdp& graph, IndexRange edges,
                           const std::vector<RiskClass>& classes) {
  uint8_t joined = kRiskFree;
  for (const uint32_t edge : edges) joined |= classes[graph.target[edge]];
  return joined;
}

bool CanStayRiskFree(const SparseMdp& graph, uint32_t state,
                     const std::vector<RiskClass>& classes) {
  for (const uint32_t choice : graph.Choices(state)) {
    const IndexRange edges = graph.Edges(choice);
    if (!edges.empty() && JoinClasses(graph, edges, classes) == kRiskFree) return true;
  }
  return graph.Choices(state).empty();
}

bool CanTakeEveryChoice(const SparseMdp& graph, uint32_t state) {
  for (const uint32_t choice : graph.Choices(state)) {
    if (graph.Edges(choice).empty()) return false;
  }
  return !graph.Choices(state).empty();
}

void AssignRows(const SparseMdp& graph, const std::vector<RiskClass>& classes, RiskBlocks& rows) {
  std::vector<uint32_t> changing;
  changing.reserve(graph.StateCount());
  rows.states.reserve(graph.StateCount());
  rows.row_of_state.resize(graph.StateCount());
  const auto add_row = [&](uint32_t state) {
    rows.states.push_back(state);
    return rows.row_of_state[state] = static_cast<uint32_t>(rows.states.size() - 1);
  };
  uint32_t free_row = 0;
  uint32_t free_choices = 0;  // the number of choices in the shared row of zero costs
  for (const uint32_t state : graph.States()) {
    const uint8_t nearby = classes[state] | JoinClasses(graph, graph.EdgesOfState(state), classes);
    if ((nearby & kChanging) != 0) {
      changing.push_back(state);
    } else if (nearby != kRiskFree || !CanTakeEveryChoice(graph, state)) {
      add_row(state);
    } else if (graph.Choices(state).size() == free_choices) {
      rows.row_of_state[state] = free_row;
    } else {
      free_row = add_row(state);
      free_choices = graph.Choices(state).size();
    }
  }
  rows.steady_count = static_cast<uint32_t>(rows.states.size());
  for (const uint32_t state : changing) add_row(state);
}

}  // namespace

// A greatest fixed point, by passes in alternating directions. If the passes do not converge in
// time, every state with choices is treated as kChanging, which is slower to solve but correct.
std::vector<RiskClass> ClassifyRisks(const SafetyProblem& problem) {
  constexpr uint32_t kMaxPasses = 16;
  const uint32_t count = problem.graph.StateCount();
  std::vector<RiskClass> classes(count);
  std::ranges::transform(problem.violating, classes.begin(),
                         [](uint8_t violates) { return violates != 0 ? kViolating : kRiskFree; });
  for (uint32_t pass = 0; pass < kMaxPasses; ++pass) {
    bool has_changed = false;
    for (uint32_t i = 0; i < count; ++i) {
      const uint32_t state = pass % 2 == 0 ? i : count - 1 - i;
      if (classes[state] != kRiskFree || CanStayRiskFree(problem.graph, state, classes)) continue;
      classes[state] = kChanging;
      has_changed = true;
    }
    if (!has_changed) return classes;
  }
  for (uint32_t state = 0; state < count; ++state) {
    if (classes[state] == kRiskFree && !problem.graph.Choices(state).empty()) {
      classes[state] = kChanging;
    }
  }
  return classes;
}

RiskBlocks::RiskBlocks(const SparseMdp& graph, const std::vector<RiskClass>& classes,
                       uint32_t width) {
  assert(width % kLanes == 0);
  AssignRows(graph, classes, *this);

  blocks.reserve(states.size() * width / kLanes);
  terms.reserve(graph.EdgeCount());
  std::vector<uint32_t> terms_up_to_target(graph.StateCount());
  const auto add_terms = [&](IndexRange edges, uint32_t lane, uint32_t terms_so_far) {
    for (const uint32_t edge : edges) {
      const uint32_t target = graph.target[edge];
      if (classes[target] == kRiskFree) continue;
      // Choices share a term only if each still adds in the scalar order, and so rounds alike.
      if (terms_up_to_target[target] <= terms_so_far) {
        terms.emplace_back().target = target;
        terms_up_to_target[target] = static_cast<uint32_t>(terms.size());
      }
      terms_so_far = terms_up_to_target[target];
      terms[terms_so_far - 1].weights[lane] = graph.probability[edge];
    }
  };
  for (const uint32_t state : states) {
    const uint32_t choices = graph.Choices(state).size();
    assert(choices <= width);
    for (uint32_t first = 0; first < width; first += kLanes) {
      const auto terms_before = static_cast<uint32_t>(terms.size());
      Block& block = blocks.emplace_back();
      if (choices > 0) block.first_sums.fill(kNeverAffordable);
      for (uint32_t i = first; i < std::min(first + kLanes, choices); ++i) {
        const IndexRange edges = graph.Edges(graph.first_choice[state] + i);
        if (!edges.empty()) block.first_sums[i - first] = 0;
        add_terms(edges, i - first, terms_before);
      }
      block.term_count = static_cast<uint32_t>(terms.size()) - terms_before;
    }
  }
}

}  // namespace shieldsmith::kernels
