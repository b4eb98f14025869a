// The part of a method that decides which actions are allowed.
#pragma once

#include <cstdint>
#include <optional>
#include <vector>

#include "engine/method/experience.h"
#include "engine/shield/budget.h"
#include "kernels/sparse_mdp.h"

namespace shieldsmith {

struct Masks {
  // Allows the actions for whose tally `allows` holds.
  template <typename Allows>
  static Masks Where(const Experience& seen, Allows allows) {
    Masks masks;
    for (uint32_t state = 0; state < seen.StateCount(); ++state) {
      for (uint32_t action = 0; action < seen.ActionCount(); ++action) {
        masks.allowed.push_back(allows(seen.TallyOf(state, action)) ? 1 : 0);
      }
    }
    return masks;
  }

  // Whether each action is allowed, by [state][action]. The states are those of the experience, or
  // of the posed problem for a rule that reads the estimate.
  std::vector<uint8_t> allowed{};

  // Optional, by [state][action]: the action's probability of staying safe.
  std::vector<double> values{};

  // A rule that reads the estimate may give a risk budget in place of `allowed` and `values`. What
  // is allowed then depends on the episode's remaining slack.
  std::optional<Budget> budget{};

  // For a rule that measures each action against the safest. If the task withholds some actions,
  // those whose value is this share of the safest available one's are allowed too.
  std::optional<double> relative_threshold{};

  uint64_t value_updates = 0;  // optional: the work of solving, for the metric of that name
};

// What a shield is wanted for.
enum class Use {
  kTraining,
  kEvaluation,    // in a sweep, between two iterations
  kConservative,  // after a sweep's last iteration: untried actions count as unsafe
  kFrozen,        // for an environment that the shield no longer learns from
  kFrozenConservative,
};

// Decides which actions are allowed. One is made for each run.
class ShieldRule {
 public:
  virtual ~ShieldRule() = default;

  // Called before the first episode, and at each rebuild.
  virtual Masks Build(const Experience& seen) = 0;

  // A stricter shield for a use other than training. By default the training shield is used.
  virtual std::optional<Masks> Tighten(const Experience& /*seen*/, Use /*use*/) {
    return std::nullopt;
  }

  // Optional fast path. If NameProblem gives a problem, the caller may solve it at the arm's
  // horizon together with other runs' problems, and pass the result to TakeValues before it calls
  // Build or Tighten.
  virtual const kernels::SafetyProblem* NameProblem(Use /*use*/) { return nullptr; }
  virtual void TakeValues(kernels::ChoiceValues&& /*values*/) {}
};

}  // namespace shieldsmith
