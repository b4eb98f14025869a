// What a table of means does not say: that an arm is over its risk, or seems locked out.
#pragma once

#include <string>
#include <vector>

#include "engine/store/results.h"

namespace shieldsmith {

// By more than chance explains: a false alarm has a chance of one in a thousand at most.
bool IsOverRisk(double violations, double episodes, double risk);

// By more than half.
bool FallsFarShort(double earned, double best);

// 1 at the optimum, and less by the shortfall as a part of the optimum's size. So it is earned /
// best where the optimum is positive. NaN where that is 0 or unknown.
double ShareOfOptimum(double earned, double best);

// Of the finished runs of one arm on one world, those that were validated.
struct ArmValidation {
  size_t seeds = 0;
  size_t passed = 0;
  double mean_bound = 0;  // the means are NaN without seeds
  double mean_return = 0;
  double highest_bound = 0;
};

ArmValidation ValidationOfArm(const Results& results, const WorldFacts& facts, size_t world,
                              size_t arm);

// Of one arm on one world, over the late iterations of its finished runs.
struct ArmVerdict {
  double train_rate = 0;
  double eval_rate = 0;
  double earned = 0;  // in training or in evaluation, whichever is more
  double blocked = 0;
  double possible = 0;  // the best return at its risk, or if there is none, at any
  bool is_over_risk = false;
  bool seems_locked_out = false;
};

ArmVerdict JudgeArm(const Results& results, const WorldFacts& facts, size_t world, size_t arm);

// One sentence for each arm that seems locked out, that aims at a risk and is over it, or whose
// seeds did not all pass their validation.
std::vector<std::string> VerdictWarnings(const Results& results,
                                         const std::vector<WorldFacts>& facts);

}  // namespace shieldsmith
