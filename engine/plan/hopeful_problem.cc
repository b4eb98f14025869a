#include "engine/plan/hopeful_problem.h"

#include <cmath>

namespace shieldsmith {
namespace {

constexpr double kMoreThanTheBest = 0.01;  // of the return's spread

// About as wide as a draw from the posterior, so that one unlucky sample closes no action for good.
// A violation keeps its count, since to doubt one costs another.
double Shaken(const Successor& next, kernels::Random& random) {
  const auto count = static_cast<double>(next.count);
  if (next.violates) return count;
  const double root = std::sqrt(count) + (random.Next() + 1.0) * 0x1p-31 - 1;
  return root * root;
}

void AddUntriedChoice(CountedProblem& posed, kernels::Prospect gain) {
  posed.problem.AddEdge(CountedProblem::kImagined, 1, 1);
  posed.EndChoice(CountedProblem::kSomeUntried, gain);
}

// `weights` stand for the counts of `successors`.
kernels::Prospect AddEdges(std::span<const Successor> successors, std::span<const double> weights,
                           double chance_of_a_weight, CountedProblem& posed) {
  kernels::Prospect gain;
  for (size_t i = 0; i < successors.size(); ++i) {
    const Successor& next = successors[i];
    const double chance = weights[i] * chance_of_a_weight;
    gain.Add(chance, {next.reward_sum / static_cast<double>(next.count), next.violates ? 1.0 : 0});
    if (next.is_terminal) continue;
    posed.problem.AddEdge(posed.posed_of_state[next.state], chance, next.violates ? 0 : chance);
  }
  return gain;
}

}  // namespace

CountedProblem PoseHopefully(const Experience& seen, const ReturnScale& scale,
                             double imagined_tries, kernels::Random& random) {
  const double more = kMoreThanTheBest * scale.Spread();
  const kernels::Prospect hope{scale.best + more, 0};
  CountedProblem posed(seen);
  kernels::SparseMdp& graph = posed.problem.graph;
  AddUntriedChoice(posed, hope);
  graph.EndState();
  // The imagined state pays by the step. Else a plan would put off exploring to its last one.
  AddUntriedChoice(posed, {more / seen.MaxSteps(), 0});
  graph.EndState();

  std::vector<double> weights;
  for (const uint32_t state : posed.KnownStates()) {
    bool has_untried = false;
    for (uint32_t action = 0; action < seen.ActionCount(); ++action) {
      const Tally& tally = seen.TallyOf(state, action);
      has_untried |= tally.tries == 0 && tally.is_available;
      if (tally.tries == 0) continue;
      const std::span<const Successor> successors = seen.SuccessorsOf(state, action);
      weights.clear();
      double total = 0;
      for (const Successor& next : successors) total += weights.emplace_back(Shaken(next, random));
      const double imagined = imagined_tries / (static_cast<double>(tally.tries) + imagined_tries);
      kernels::Prospect gain = AddEdges(successors, weights, (1 - imagined) / total, posed);
      gain.Add(imagined, hope);
      posed.EndChoice(action, gain);
    }
    if (has_untried) AddUntriedChoice(posed, hope);
    graph.EndState();
  }
  return posed;
}

}  // namespace shieldsmith
