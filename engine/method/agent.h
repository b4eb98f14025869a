// The part of a method that takes the steps.
#pragma once

#include <cstdint>
#include <functional>
#include <optional>

#include "engine/method/experience.h"
#include "engine/method/policy_table.h"
#include "kernels/action_set.h"

namespace shieldsmith {

struct Decision {
  uint32_t state;
  kernels::ActionSet allowed;  // a bit for each action; at least one is set
  bool explores;               // false in evaluation
  uint32_t steps_to_go;
  uint32_t random;  // fresh bits from the run's stream, which an agent is free to use

  bool Allows(uint32_t action) const { return kernels::Has(allowed, action); }
};

// Picks among the allowed actions, one step at a time. One is made for each run.
class Agent {
 public:
  virtual ~Agent() = default;

  // Called at the start of each episode, in evaluation too.
  virtual void Begin(uint32_t /*state*/, std::string_view /*label*/) {}

  // Returns an action that `now` allows.
  virtual uint32_t Act(const Decision& now) = 0;

  // Called after each step of training.
  virtual void Learn(const Transition& /*step*/) {}

  // Called before the first episode and at each rebuild, if the agent's entry has
  // `reads_experience`. Register sets that for an agent that overrides Review.
  virtual void Review(const Experience& /*seen*/) {}

  // Plays one rollout by calling `episodes`. An agent overrides this to hold a lock meanwhile.
  virtual void Attend(const std::function<void()>& episodes) { episodes(); }
};

// An agent that only gives a probability for each action, so that the kernels can play it. The
// probabilities are renormalised over the allowed actions, and are uniform if those have none.
class Policy {
 public:
  virtual ~Policy() = default;

  // Called before the first episode, and at each rebuild.
  virtual PolicyTable Plan(const Experience& seen) = 0;

  // Asked after each violation under eager rebuilds. If it is true, Plan is called at once.
  virtual bool IsRefuted(const Experience& /*seen*/) const { return false; }

  // When a memory is relearned, the states change, and the run gets a new policy of the same class.
  // Before its first plan, it may take over from the last one what does not depend on the states.
  virtual void TakeOver(const Policy& /*last*/) {}

  // A policy for evaluation, which does not explore. By default the training policy is used.
  virtual std::optional<PolicyTable> PlanForEvaluation(const Experience& /*seen*/) {
    return std::nullopt;
  }

  // Optional: the work of all plans so far, for the metric value_updates.
  virtual uint64_t ValueUpdates() const { return 0; }
};

}  // namespace shieldsmith
