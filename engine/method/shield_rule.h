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

  // By state, and within it by action. The states are those of the experience, or of the posed
  // problem for a rule that reads the estimate.
  std::vector<uint8_t> allowed{};

  // Optional, and laid out alike: each action's chance of staying safe.
  std::vector<double> values{};

  // In place of both, for a rule that reads the estimate: what is allowed then depends on the
  // slack.
  std::optional<Budget> budget{};

  // For a rule that measures each action against the safest. If the task withholds some actions,
  // those whose value is this share of the safest available one's are allowed too.
  std::optional<double> relative_threshold{};
};

// What a shield is wanted for.
enum class Use {
  kTraining,
  kEvaluation,    // in a sweep, between two iterations
  kConservative,  // in a sweep, after the last
  kFrozen,        // beside an agent that it no longer learns from
  kFrozenConservative,
};

// Decides which actions are allowed. One is made for each run.
class ShieldRule {
 public:
  virtual ~ShieldRule() = default;

  // Called before the first episode, and at each rebuild.
  virtual Masks Build(const Experience& seen) = 0;

  // A stricter shield for another use than training. Without one, that of training serves.
  virtual std::optional<Masks> Tighten(const Experience& /*seen*/, Use /*use*/) {
    return std::nullopt;
  }

  // A fast path. If it names a problem, the caller may solve that at the arm's horizon together
  // with others, and hand the values over before it asks for the shield of that use.
  virtual const kernels::SafetyProblem* NameProblem(Use /*use*/) { return nullptr; }
  virtual void TakeValues(kernels::ChoiceValues&& /*values*/) {}
};

}  // namespace shieldsmith
