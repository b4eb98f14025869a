// Judges whether an agent is over its risk, earns a poor return, or seems locked out: kept from its
// task by the shield. The summary, the results file, the HTML report and the Gymnasium wrapper all
// use these rules.
#pragma once

#include <string>
#include <vector>

#include "engine/certify/validation.h"
#include "engine/store/results.h"

namespace shieldsmith {

// How many of a run's last iterations count as late: five, or the later half of a shorter run.
uint32_t LateIterations(uint32_t iterations);

// What an agent's late episodes show.
struct LockOutSigns {
  double blocked_share = 0;  // of steps, in which the shield blocked some action
  double goal_share = 0;     // of episodes, which reached a goal
  double mean_return = 0;
  double best_return = 0;
  bool is_best_exact = true;   // false if `best_return` is only that of the best episode seen
  bool earns_nothing = false;  // every episode had the same return, of 0 or less
};

bool SeemsLockedOut(const LockOutSigns& signs);

// 1 - (best - earned) / |best|, which is earned / best for a positive optimum. NaN if `best` is 0.
double ShareOfOptimum(double earned, double best);

// The outcome of validation, over the validated runs of one arm on one world.
struct ArmValidation {
  size_t seeds = 0;
  size_t passed = 0;
  double mean_bound = 0;  // the means are NaN without seeds
  double mean_return = 0;
  double highest_bound = 0;
};

ArmValidation ValidationOfArm(const Results& results, const WorldFacts& facts, size_t world,
                              size_t arm);

// The verdict on one arm on one world, from the late iterations of its finished runs.
struct ArmVerdict {
  double train_rate = 0;
  double eval_rate = 0;
  LockOutSigns late;
  bool is_over_risk = false;  // all seeds together, or any one by itself
  bool seems_locked_out = false;
  size_t seeds_over_risk = 0;
  double worst_seed_rate = 0;    // in training or in evaluation
  bool has_poor_return = false;  // it falls short of the optimum by more than the optimum's size
};

ArmVerdict JudgeArm(const Results& results, const WorldFacts& facts, size_t world, size_t arm);

// One sentence for each arm that seems locked out or has a poor return, that aims at a risk and is
// over it, or whose seeds did not all pass their validation.
std::vector<std::string> VerdictWarnings(const Results& results,
                                         const std::vector<WorldFacts>& facts);

}  // namespace shieldsmith
