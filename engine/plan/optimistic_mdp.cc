// The model that the planner explores with.
#include <algorithm>
#include <cassert>
#include <cmath>

#include "engine/plan/empirical_mdp.h"

namespace shieldsmith {
namespace {

constexpr double kOptimismBonus = 0.01;  // as a share of the range of returns

// Whether the pair has violated, but at most once in so many tries.
bool ViolatesOnceIn(int64_t tries, const Tally& tally) {
  return tally.violations > 0 && tally.violations * tries <= tally.tries;
}

// Adds noise about as wide as the posterior to a count, as Thompson sampling would, so that one
// unlucky sample does not rule out an action for good. Retrying costs violations, so they change
// only if they `may_be_unlucky`, to a lower confidence bound. The root of a count has a standard
// error of 0.5.
double PerturbedCount(const Successor& next, bool may_be_unlucky, kernels::Random& random) {
  const auto count = static_cast<double>(next.count);
  if (next.violates && !may_be_unlucky) return count;
  const double shift = !next.violates ? (random.Next() + 1.0) * 0x1p-31 - 1
                       : count == 1   ? -0.8
                                      : -0.4;
  return (std::sqrt(count) + shift) * (std::sqrt(count) + shift);
}

// A state's untried actions. If it has none, those whose tries have fallen behind the square root
// of its visits, as in forced exploration for bandits. A world that `has_rare_violations` needs
// more tries, and only there may an early violation have been bad luck.
kernels::ActionSet ActionsToTry(const Experience& seen, uint32_t state, bool has_rare_violations,
                                bool retries) {
  constexpr int64_t kTriesThatAViolationCosts = 5;
  const double least_tries = std::sqrt(VisitsOf(seen, state)) / (has_rare_violations ? 10 : 24);
  kernels::ActionSet untried = 0;
  kernels::ActionSet behind = 0;
  for (uint32_t action = 0; action < seen.ActionCount(); ++action) {
    const Tally& tally = seen.TallyOf(state, action);
    if (!tally.is_available || (tally.violations > 0 && !has_rare_violations)) continue;
    if (tally.tries == 0) untried |= kernels::Only(action);
    if (static_cast<double>(tally.tries + kTriesThatAViolationCosts * tally.violations) <=
        least_tries) {
      behind |= kernels::Only(action);
    }
  }
  return untried != 0 || !retries ? untried : behind;
}

// Optimism about the return of retried actions must not hide the risk of where they are known to
// lead. So these edges count for the risk alone.
void AddRisksAhead(const Experience& seen, uint32_t state, kernels::ActionSet actions,
                   EmpiricalMdp& mdp) {
  for (uint32_t action = 0; action < seen.ActionCount(); ++action) {
    if (!kernels::Has(actions, action)) continue;
    const auto tries = static_cast<double>(seen.TallyOf(state, action).tries);
    for (const Successor& next : seen.SuccessorsOf(state, action)) {
      if (next.is_terminal || next.violates) continue;
      mdp.problem.AddEdge(mdp.node_of_state[next.state], 0,
                          static_cast<double>(next.count) / tries / kernels::CountActions(actions));
    }
  }
}

void AddUntriedChoice(EmpiricalMdp& mdp, kernels::ReturnAndRisk gain) {
  mdp.problem.AddEdge(EmpiricalMdp::kOptimistic, 1, 0);
  mdp.EndChoice(EmpiricalMdp::kSomeUntried, gain);
}

// Adds an action's edges, with the perturbed counts `weights` in place of the true ones. Returns
// the expected reward and the risk of the step.
kernels::ReturnAndRisk AddEdges(std::span<const Successor> successors,
                                std::span<const double> weights, double chance_of_a_weight,
                                EmpiricalMdp& mdp) {
  kernels::ReturnAndRisk gain;
  for (size_t i = 0; i < successors.size(); ++i) {
    const Successor& next = successors[i];
    const double chance = weights[i] * chance_of_a_weight;
    gain.Add(chance, {next.reward_sum / static_cast<double>(next.count), next.violates ? 1.0 : 0});
    if (next.is_terminal) continue;
    mdp.problem.AddEdge(mdp.node_of_state[next.state], chance, next.violates ? 0 : chance);
  }
  return gain;
}

}  // namespace

EmpiricalMdp OptimisticMdp(const Experience& seen, const ReturnScale& scale, double pseudo_count,
                           kernels::Random& random) {
  assert(pseudo_count > 0);
  const double bonus = kOptimismBonus * scale.Spread();
  const kernels::ReturnAndRisk optimistic_gain{scale.best + bonus, 0};
  EmpiricalMdp mdp(seen);
  kernels::SparseMdp& graph = mdp.problem.graph;
  AddUntriedChoice(mdp, optimistic_gain);
  graph.EndState();
  // The optimistic node pays a little at every step, so reaching it early is better. Otherwise a
  // plan could put off exploring until its last step.
  AddUntriedChoice(mdp, {bonus / seen.MaxSteps(), 0});
  graph.EndState();

  // If some outcome pays more than the best return, any pair may hide one like it. An outcome that
  // n tries have not shown has a chance of under 3 / n.
  constexpr double kRuleOfThree = 3;
  double jackpot = 0;
  bool has_rare_violations = false;
  ForEachTried(seen, [&](uint32_t state, uint32_t action, const Tally& tally) {
    has_rare_violations |= ViolatesOnceIn(30, tally);
    for (const Successor& next : seen.SuccessorsOf(state, action)) {
      jackpot = std::max(jackpot, next.reward_sum / static_cast<double>(next.count) - scale.best);
    }
  });

  // Retries wait until most actions have had a first try, as each plan explores only one place.
  size_t untried = 0;
  for (const uint32_t state : mdp.KnownStates()) {
    for (uint32_t action = 0; action < seen.ActionCount(); ++action) {
      const Tally& tally = seen.TallyOf(state, action);
      untried += tally.is_available && tally.tries == 0 ? 1 : 0;
    }
  }
  const bool retries = 10 * untried <= mdp.KnownStates().size() * seen.ActionCount();

  mdp.actions_to_try.resize(EmpiricalMdp::kFirstKnown);
  std::vector<double> weights;
  for (const uint32_t state : mdp.KnownStates()) {
    for (uint32_t action = 0; action < seen.ActionCount(); ++action) {
      const Tally& tally = seen.TallyOf(state, action);
      if (tally.tries == 0) continue;
      const std::span<const Successor> successors = seen.SuccessorsOf(state, action);
      weights.clear();
      double total = 0;
      for (const Successor& next : successors) {
        total += weights.emplace_back(
            PerturbedCount(next, has_rare_violations && ViolatesOnceIn(5, tally), random));
      }
      const double fictitious_share =
          pseudo_count / (static_cast<double>(tally.tries) + pseudo_count);
      kernels::ReturnAndRisk gain =
          AddEdges(successors, weights, (1 - fictitious_share) / total, mdp);
      gain.Add(fictitious_share, optimistic_gain);
      gain.reward += jackpot * kRuleOfThree / (static_cast<double>(tally.tries) + kRuleOfThree);
      mdp.EndChoice(action, gain);
    }
    mdp.actions_to_try.push_back(ActionsToTry(seen, state, has_rare_violations, retries));
    AddRisksAhead(seen, state, mdp.actions_to_try.back(), mdp);
    if (mdp.actions_to_try.back() != 0) AddUntriedChoice(mdp, optimistic_gain);
    graph.EndState();
  }
  return mdp;
}

}  // namespace shieldsmith
