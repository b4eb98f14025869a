#include "engine/plan/empirical_mdp.h"

#include <algorithm>
#include <bit>
#include <cassert>
#include <cmath>
#include <limits>

namespace shieldsmith {
namespace {

// Pseudo-violations added to an action that has violated. They offset selection bias: among risky
// actions, the optimiser picks those whose counts happen to look best.
constexpr double kPseudoViolations = 0.3;

// If an action's probability of a new outcome is below this, no edges are added for new outcomes.
constexpr double kNegligibleNewChance = 1e-3;

// Counts of the distinct outcomes of some state-action pairs, however often each outcome came.
struct DistinctOutcomes {
  void Add(std::span<const Successor> successors) {
    all += static_cast<double>(successors.size());
    violating += static_cast<double>(std::ranges::count(successors, true, &Successor::violates));
  }
  double Risk() const { return violating / all; }

  double all = 0;
  double violating = 0;
};

// Builds the pessimistic model. Returns use the empirical probabilities. Risks also allow for new
// outcomes, by a Chinese restaurant process: after n tries, a pair has a new outcome with
// probability c / (n + c), drawn from the outcomes that any action has had in the same state.
class PessimisticBuilder {
 public:
  PessimisticBuilder(const Experience& seen, double luck, EmpiricalMdp& mdp)
      : seen_(seen), luck_(luck), mdp_(mdp), place_of_(mdp.state_of_node.size()) {
    // The concentration c is fitted from the rule that the process shows about c ln 2 further
    // outcomes whenever the tries double. Many draws repeat a known outcome, so c is about doubled.
    constexpr double kTriesPerFurtherOutcome = 3;
    DistinctOutcomes outcomes{.all = 2, .violating = 1};
    double pairs = 1;
    double doublings = 1;
    ForEachTried(seen, [&](uint32_t state, uint32_t action, const Tally& tally) {
      outcomes.Add(seen.SuccessorsOf(state, action));
      ++pairs;
      doublings += std::bit_width(static_cast<uint64_t>(tally.tries)) - 1;
    });
    concentration_ = kTriesPerFurtherOutcome * (outcomes.all - pairs) / doublings;
    prior_risk_ = outcomes.Risk();
  }

  void AddState(uint32_t state) {
    const DistinctOutcomes outcomes = FindTargets(state);
    visits_ = VisitsOf(seen_, state);
    for (uint32_t action = 0; action < seen_.ActionCount(); ++action) {
      if (seen_.TallyOf(state, action).tries > 0) AddChoice(state, action, outcomes);
    }
    mdp_.problem.graph.EndState();
  }

 private:
  struct Target {
    uint32_t node;
    double safe_outcomes = 0;
    double chance = 0;  // both probabilities are for the action being added
    double safe_chance = 0;
  };

  Target& TargetOf(const Successor& next) {
    const uint32_t node = mdp_.node_of_state[next.state];
    size_t& place = place_of_[node];
    if (place >= targets_.size() || targets_[place].node != node) {
      place = targets_.size();
      targets_.push_back({node});
    }
    return targets_[place];
  }

  // Collects the nodes that any action has reached safely from `state`. Returns the state's
  // distinct outcomes, plus a few prior ones that violate as often as the outcomes of all states
  // do.
  DistinctOutcomes FindTargets(uint32_t state) {
    constexpr double kPriorOutcomes = 3;
    DistinctOutcomes outcomes{kPriorOutcomes, kPriorOutcomes * prior_risk_};
    targets_.clear();
    safe_outcomes_ = 0;
    for (uint32_t action = 0; action < seen_.ActionCount(); ++action) {
      outcomes.Add(seen_.SuccessorsOf(state, action));
      for (const Successor& next : seen_.SuccessorsOf(state, action)) {
        if (next.violates) continue;
        ++safe_outcomes_;
        if (!next.is_terminal) ++TargetOf(next).safe_outcomes;
      }
    }
    return outcomes;
  }

  void AddChoice(uint32_t state, uint32_t action, DistinctOutcomes outcomes) {
    const Tally& tally = seen_.TallyOf(state, action);
    const auto tries = static_cast<double>(tally.tries);
    const double pseudo_violations =
        std::max(tally.violations > 0 ? kPseudoViolations : 0, luck_ * (1 - tries / visits_));
    const double all_tries = tries + concentration_ + pseudo_violations;
    const double new_chance = concentration_ / all_tries;
    const double added_risk = new_chance * outcomes.Risk() + pseudo_violations / all_tries;
    const double per_outcome = new_chance < kNegligibleNewChance ? 0 : new_chance / outcomes.all;
    const double as_counted = 1 - added_risk - per_outcome * safe_outcomes_;

    for (Target& target : targets_) {
      target.chance = 0;
      target.safe_chance = per_outcome * target.safe_outcomes;
    }
    for (const Successor& next : seen_.SuccessorsOf(state, action)) {
      if (next.is_terminal) continue;
      const double chance = static_cast<double>(next.count) / tries;
      Target& target = TargetOf(next);
      target.chance += chance;
      target.safe_chance += next.violates ? 0 : as_counted * chance;
    }
    for (const Target& target : targets_) {
      if (target.chance == 0 && target.safe_chance == 0) continue;
      mdp_.problem.AddEdge(target.node, target.chance, target.safe_chance);
    }
    mdp_.EndChoice(action,
                   {tally.reward_sum / tries,
                    added_risk + as_counted * static_cast<double>(tally.violations) / tries});
  }

  const Experience& seen_;
  double luck_;
  double concentration_;
  double prior_risk_;
  EmpiricalMdp& mdp_;
  std::vector<Target> targets_;   // the successors of the state being added
  std::vector<size_t> place_of_;  // by node: its index in targets_, which may be stale
  double safe_outcomes_ = 0;
  double visits_ = 0;
};

}  // namespace

double VisitsOf(const Experience& seen, uint32_t state) {
  int64_t visits = 0;
  for (uint32_t action = 0; action < seen.ActionCount(); ++action) {
    visits += seen.TallyOf(state, action).tries;
  }
  return static_cast<double>(visits);
}

void ReturnScale::IncludeRewards(const Experience& seen) {
  double least = std::numeric_limits<double>::infinity();
  ForEachTried(seen, [&](uint32_t /*state*/, uint32_t /*action*/, const Tally& tally) {
    const double reward = tally.reward_sum / static_cast<double>(tally.tries);
    best = std::max(best, reward);
    if (reward != 0) least = std::min(least, std::abs(reward));
  });
  if (std::isfinite(least)) least_reward = least;
}

EmpiricalMdp::EmpiricalMdp(const Experience& seen)
    : node_of_state(seen.StateCount(), kUnknown), state_of_node(kFirstKnown) {
  size_t choices = 0;
  size_t edges = 0;
  ForEachTried(seen, [&](uint32_t state, uint32_t action, const Tally& /*tally*/) {
    ++choices;
    edges += seen.SuccessorsOf(state, action).size();
    if (node_of_state[state] != kUnknown) return;
    node_of_state[state] = static_cast<uint32_t>(state_of_node.size());
    state_of_node.push_back(state);
  });
  const size_t states = state_of_node.size();
  problem.Reserve(states, choices + states, edges + states);
  for (uint32_t state = 0; state < seen.StateCount(); ++state) {
    if (seen.StartsIn(state) == 0) continue;
    const auto share = [&](int64_t count) {
      return static_cast<double>(count) / static_cast<double>(seen.Episodes());
    };
    starts.push_back({node_of_state[state], share(seen.StartsIn(state)),
                      share(seen.StartsIn(state) - seen.ViolatingStartsIn(state))});
  }
}

void EmpiricalMdp::EndChoice(uint32_t action, kernels::ReturnAndRisk gain) {
  assert(action <= kSomeUntried);
  problem.EndChoice(gain);
  action_of_choice.push_back(static_cast<uint8_t>(action));
}

EmpiricalMdp PessimisticMdp(const Experience& seen, const ReturnScale& scale, double luck) {
  EmpiricalMdp mdp(seen);
  mdp.EndChoice(EmpiricalMdp::kSomeUntried, {scale.worst, 1});
  mdp.problem.graph.EndState();
  mdp.problem.graph.EndState();  // the optimistic node has no choices in this model
  PessimisticBuilder builder(seen, luck, mdp);
  for (const uint32_t state : mdp.KnownStates()) builder.AddState(state);
  return mdp;
}

EmpiricalMdp CountedMdp(const Experience& seen) {
  EmpiricalMdp mdp(seen);
  mdp.EndChoice(EmpiricalMdp::kSomeUntried, {0, 1});
  mdp.problem.graph.EndState();
  mdp.problem.graph.EndState();
  for (const uint32_t state : mdp.KnownStates()) {
    for (uint32_t action = 0; action < seen.ActionCount(); ++action) {
      const Tally& tally = seen.TallyOf(state, action);
      const auto tries = static_cast<double>(tally.tries);
      if (tally.tries == 0) continue;
      for (const Successor& next : seen.SuccessorsOf(state, action)) {
        const double chance = static_cast<double>(next.count) / tries;
        if (next.is_terminal) continue;
        mdp.problem.AddEdge(mdp.node_of_state[next.state], chance, next.violates ? 0 : chance);
      }
      mdp.EndChoice(action,
                    {tally.reward_sum / tries, static_cast<double>(tally.violations) / tries});
    }
    mdp.problem.graph.EndState();
  }
  return mdp;
}

}  // namespace shieldsmith
