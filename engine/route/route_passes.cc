#include "engine/route/route_passes.h"

#include <algorithm>
#include <bit>
#include <utility>

namespace shieldsmith {

RoutePasses::RoutePasses(const kernels::SafetyProblem& problem, std::span<const uint32_t> targets,
                         Route& route)
    : route_(route),
      first_term_(problem.graph.StateCount() + 1),
      terms_(problem.graph.EdgeCount()),
      sources_(problem.graph.StateCount()),
      stale_((problem.graph.StateCount() + kWordBits - 1) / kWordBits) {
  uint32_t count = 0;
  for (const uint32_t state : problem.graph.States()) {
    if (problem.violating[state] == 0) count = AddTerms(problem, state, count);
    first_term_[state + 1] = count;
    for (uint32_t term = first_term_[state]; term < count; ++term) {
      AddSource(terms_[term].target, state);
    }
  }
  for (const uint32_t state : targets) MarkSourcesStale(state);
}

// Copies a state's edges into `terms_`, and returns the new count. Edges into violations and pure
// self-loops are left out, as they cannot raise the chance of arriving.
inline uint32_t RoutePasses::AddTerms(const kernels::SafetyProblem& problem, uint32_t state,
                                      uint32_t count) {
  const kernels::SparseMdp& graph = problem.graph;
  for (const uint32_t choice : graph.Choices(state)) {
    const uint32_t first = count;
    for (const uint32_t edge : graph.Edges(choice)) {
      terms_[count] = {graph.probability[edge], graph.target[edge], kNone};
      count += problem.violating[graph.target[edge]] == 0 ? 1 : 0;
    }
    if (count == first) continue;
    Term& last = terms_[count - 1];
    last.ends_choice = choice;
    if (count == first + 1 && last.target == state && last.probability <= 1) --count;
  }
  return count;
}

inline void RoutePasses::AddSource(uint32_t state, uint32_t source) {
  const uint32_t word = source / kWordBits;
  if (sources_[state].word != word && sources_[state].bits != 0) {
    sources_.push_back(sources_[state]);
    sources_[state] = {.earlier = static_cast<uint32_t>(sources_.size() - 1)};
  }
  sources_[state].word = word;
  sources_[state].bits |= uint64_t{1} << source % kWordBits;
}

inline void RoutePasses::MarkSourcesStale(uint32_t state) {
  for (uint32_t link = state; link != kNone; link = sources_[link].earlier) {
    stale_[sources_[link].word] |= sources_[link].bits;
  }
}

// Backs up one state in place, so a choice with a self-loop sees the gains of earlier choices.
inline double RoutePasses::Improve(uint32_t state, double survival) {
  double* const arrival = route_.arrival.data();
  double best = arrival[state];
  uint32_t way = route_.choice[state];
  double sum = 0;
  for (const Term& term :
       std::span(terms_.data() + first_term_[state], terms_.data() + first_term_[state + 1])) {
    sum += term.probability * arrival[term.target];
    if (term.ends_choice == kNone) continue;
    const double chance = survival * std::exchange(sum, 0);
    way = chance > best ? term.ends_choice : way;
    arrival[state] = best = std::max(best, chance);
  }
  route_.choice[state] = way;
  return best;
}

double RoutePasses::Pass() {
  const double survival = 1 - route_.risk_of_a_step;
  double least_ratio = 1;
  // Higher-numbered states tend to lie nearer to the targets, so a backward pass converges sooner.
  for (auto word = static_cast<uint32_t>(stale_.size()); word-- > 0;) {
    for (uint64_t ahead = ~uint64_t{0}; (stale_[word] & ahead) != 0;) {
      const uint32_t bit = (kWordBits - 1) ^ std::countl_zero(stale_[word] & ahead);
      stale_[word] ^= uint64_t{1} << bit;
      ahead = (uint64_t{1} << bit) - 1;
      const uint32_t state = word * kWordBits + bit;
      const double before = route_.arrival[state];
      const double after = Improve(state, survival);
      if (after <= before) continue;
      least_ratio = std::min(least_ratio, before / after);
      MarkSourcesStale(state);
    }
  }
  return 1 - least_ratio;
}

}  // namespace shieldsmith
