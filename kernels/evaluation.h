// Greedy episodes that learn nothing. Only a move with several outcomes draws a random number.
#pragma once

#include <cstdint>

#include "kernels/agent.h"
#include "kernels/step.h"

namespace shieldsmith::kernels {

struct GreedyPolicy {
  WorldView world;
  Rules rules;
  ShieldView shield;
  const QRow* q_rows = nullptr;  // this agent's own

  const Move& MoveAt(const Position& position) const {
    const uint32_t action = BestAction(q_rows[position.state >> world.hidden_bits],
                                       position.guard.Allowed(), rules.ties_take_last);
    return world.moves[position.state * kActions + action];
  }

  // Plays one episode, and calls `visit(outcome, reward)` for each step.
  template <typename Visit>
  void Play(Random& random, Visit visit) const {
    for (Position position = StartOfEpisode(world, shield); position.step < rules.max_steps;) {
      const Move& move = MoveAt(position);
      const uint32_t branch = move.IsCertain() ? 0 : move.Branch(random.Next());
      const Outcome& outcome = world.outcomes[move.first_outcome + branch];
      visit(outcome, Advance(world, shield, rules.shield_input, outcome, position));
      if (outcome.End() != Ending::kNone) return;
    }
  }
};

struct EvaluationTally {
  double reward = 0;
  uint32_t violations = 0;

  bool operator==(const EvaluationTally&) const = default;
};

EvaluationTally EvaluateStepByStep(const GreedyPolicy& policy, uint32_t episodes, Random random);

// With the policy fixed, the way from one chance move to the next is always the same. It is walked
// once and then jumped over. Equals EvaluateStepByStep if rewards add up without rounding.
EvaluationTally EvaluateByJumps(const GreedyPolicy& policy, uint32_t episodes, Random random);

}  // namespace shieldsmith::kernels
