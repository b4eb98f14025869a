#include "kernels/risk_blocks.h"

#include <algorithm>

#include "kernels/risk_iteration.h"

namespace shieldsmith::kernels {
namespace {

bool CanStayCalm(const SparseMdp& graph, uint32_t state, const std::vector<uint8_t>& is_calm) {
  for (const uint32_t choice : graph.Choices(state)) {
    bool stays = !graph.Edges(choice).empty();
    for (const uint32_t edge : graph.Edges(choice)) stays &= is_calm[graph.target[edge]] != 0;
    if (stays) return true;
  }
  return graph.Choices(state).empty();
}

// The states whose risk is 0 at every step. Sweeps in both directions soon find them, and if they
// do not, it is right to name none.
std::vector<uint8_t> FindCalmStates(const SafetyProblem& problem) {
  constexpr uint32_t kMaxSweeps = 16;
  const uint32_t count = problem.graph.StateCount();
  std::vector<uint8_t> is_calm(count);
  for (uint32_t state = 0; state < count; ++state) is_calm[state] = problem.violating[state] ^ 1U;
  for (uint32_t sweep = 0; sweep < kMaxSweeps; ++sweep) {
    bool has_changed = false;
    for (uint32_t i = 0; i < count; ++i) {
      const uint32_t state = sweep % 2 == 0 ? i : count - 1 - i;
      if (is_calm[state] == 0 || CanStayCalm(problem.graph, state, is_calm)) continue;
      is_calm[state] = 0;
      has_changed = true;
    }
    if (!has_changed) return is_calm;
  }
  for (uint32_t state = 0; state < count; ++state) {
    is_calm[state] &= static_cast<uint8_t>(problem.graph.Choices(state).empty());
  }
  return is_calm;
}

}  // namespace

RiskBlocks::RiskBlocks(const SafetyProblem& problem, uint32_t width) {
  const SparseMdp& graph = problem.graph;
  const std::vector<uint8_t> is_calm = FindCalmStates(problem);
  const auto is_fixed = [&](uint32_t state) {
    return (is_calm[state] | problem.violating[state]) != 0;
  };
  std::vector<uint32_t> changing;
  changing.reserve(graph.StateCount());
  states.reserve(graph.StateCount());
  for (const uint32_t state : graph.States()) {
    const auto targets = graph.target.begin();
    const bool is_steady =
        is_fixed(state) &&
        std::all_of(targets + graph.first_edge[graph.first_choice[state]],
                    targets + graph.first_edge[graph.first_choice[state + 1]], is_fixed);
    (is_steady ? states : changing).push_back(state);
  }
  steady_count = static_cast<uint32_t>(states.size());
  states.insert(states.end(), changing.begin(), changing.end());

  constexpr Weights kNoChoices{kNeverAffordable, kNeverAffordable, kNeverAffordable,
                               kNeverAffordable};
  first_sums.assign(states.size() * width / kLanes, kNoChoices);
  term_counts.reserve(first_sums.size());
  term_targets.reserve(graph.EdgeCount());
  term_weights.reserve(graph.EdgeCount());
  std::vector<uint32_t> terms_up_to_target(graph.StateCount());
  const auto add_terms = [&](IndexRange edges, uint32_t lane, uint32_t terms_so_far) {
    for (const uint32_t edge : edges) {
      const uint32_t target = graph.target[edge];
      if (is_calm[target] != 0) continue;
      // A term is shared only if that keeps this choice's terms in their order.
      if (terms_up_to_target[target] <= terms_so_far) {
        term_targets.push_back(target);
        term_weights.emplace_back();
        terms_up_to_target[target] = static_cast<uint32_t>(term_targets.size());
      }
      terms_so_far = terms_up_to_target[target];
      term_weights[terms_so_far - 1][lane] = graph.probability[edge];
    }
  };
  for (const uint32_t state : states) {
    for (uint32_t first = 0; first < width; first += kLanes) {
      const auto terms_before = static_cast<uint32_t>(term_targets.size());
      Weights& sums = first_sums[term_counts.size()];
      if (graph.Choices(state).empty()) sums = {};
      for (uint32_t i = first; i < std::min(first + kLanes, graph.Choices(state).size()); ++i) {
        const IndexRange edges = graph.Edges(graph.first_choice[state] + i);
        if (!edges.empty()) sums[i - first] = 0;
        add_terms(edges, i - first, terms_before);
      }
      term_counts.push_back(static_cast<uint32_t>(term_targets.size()) - terms_before);
    }
  }
}

}  // namespace shieldsmith::kernels
