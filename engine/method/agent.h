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
  kernels::ActionSet allowed;  // a bit for each action, and never none
  bool explores;               // false in evaluation
  uint32_t steps_to_go;
  uint32_t random;  // fresh bits from the run's stream, which an agent is free to use

  bool Allows(uint32_t action) const { return kernels::Has(allowed, action); }
};

// Picks among the allowed actions, one step at a time. One is made for each run.
class Agent {
 public:
  virtual ~Agent() = default;

  // The action must be allowed.
  virtual uint32_t Act(const Decision& now) = 0;

  // After each step of training.
  virtual void Learn(const Transition& /*step*/) {}

  // Before the first episode and at each rebuild, if its entry says that it reads the experience.
  // Register says so for an agent that overrides this.
  virtual void Review(const Experience& /*seen*/) {}

  // Wraps each stretch of episodes, for an agent that needs a lock while it plays.
  virtual void Attend(const std::function<void()>& episodes) { episodes(); }
};

// An agent that only states its chances, so that the kernels can play it. They are scaled to the
// allowed actions, and if none of those has any, all of them are equally likely.
class Policy {
 public:
  virtual ~Policy() = default;

  // Called before the first episode, and at each rebuild.
  virtual PolicyTable Plan(const Experience& seen) = 0;

  // One that does not explore. Without it, that of training serves.
  virtual std::optional<PolicyTable> PlanForEvaluation(const Experience& /*seen*/) {
    return std::nullopt;
  }
};

}  // namespace shieldsmith
