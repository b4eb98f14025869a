#include "engine/store/verdicts.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <numeric>

#include "engine/method/arm_parts.h"

namespace shieldsmith {
namespace {

constexpr double kEpisodesToGetGoing = 2000;  // a shorter training is not judged to be locked out
constexpr size_t kMostVerdictsTold = 10;

// Whether an arm tries to keep its risk. For other arms, `risk` only selects an optimum to compare.
bool AimsAtItsRisk(const Arm& arm) {
  return ArmParts(arm.settings).keeps_risk || arm.settings.penalty_rate > 0 || arm.Sets("risk");
}

bool IsPoor(const LockOutSigns& signs) {
  return signs.is_best_exact && ShareOfOptimum(signs.mean_return, signs.best_return) < 0;
}

void KeepFirstFew(std::vector<std::string>& warnings, std::string_view column) {
  if (const size_t count = warnings.size(); count > kMostVerdictsTold) {
    warnings.resize(kMostVerdictsTold);
    warnings.back() +=
        fmt::format(". The column '{}' marks {} more", column, count - warnings.size());
  }
}

}  // namespace

uint32_t LateIterations(uint32_t iterations) { return std::min(5U, (iterations + 1) / 2); }

// Without an exact optimum, a low return says less, so the other two signs must be stronger.
bool SeemsLockedOut(const LockOutSigns& signs) {
  const double scale = std::max(std::abs(signs.best_return), std::abs(signs.mean_return));
  if (!(signs.best_return - signs.mean_return > scale / 2 || signs.earns_nothing)) return false;
  if (!signs.is_best_exact) return signs.blocked_share >= 0.9 && signs.goal_share == 0;
  return signs.blocked_share >= (IsPoor(signs) ? 0.2 : 0.5) && signs.goal_share < 0.5;
}

double ShareOfOptimum(double earned, double best) {
  constexpr double kRoundingNoise = 1e-12;  // an optimum of 0 may be a sum that cancels
  return std::abs(best) > kRoundingNoise ? 1 - (best - earned) / std::abs(best) : std::nan("");
}

ArmValidation ValidationOfArm(const Results& results, const WorldFacts& facts, size_t world,
                              size_t arm) {
  ArmValidation validation;
  for (const RunRecord* run : results.FinishedRuns(world, arm)) {
    const double bound = (*run)[Metric::kValidatedRisk][0];
    if (std::isnan(bound)) continue;
    ++validation.seeds;
    validation.passed += bound <= facts.risk[arm] ? 1 : 0;
    validation.mean_bound += bound;
    validation.mean_return += (*run)[Metric::kValidatedReturn][0];
    validation.highest_bound = std::max(validation.highest_bound, bound);
  }
  validation.mean_bound /= static_cast<double>(validation.seeds);
  validation.mean_return /= static_cast<double>(validation.seeds);
  return validation;
}

ArmVerdict JudgeArm(const Results& results, const WorldFacts& facts, size_t world, size_t arm) {
  using enum Metric;
  const Experiment& experiment = results.experiment;
  const uint32_t late = LateIterations(experiment.iterations);
  const std::vector<const RunRecord*> runs = results.FinishedRuns(world, arm);
  const double iterations = static_cast<double>(runs.size()) * late;
  const auto sum_of = [&](const RunRecord* run, Metric metric) {
    const std::span<const double> values = (*run)[metric].last(late);
    return std::accumulate(values.begin(), values.end(), 0.0);
  };
  const auto sum = [&](Metric metric) {
    double total = 0;
    for (const RunRecord* run : runs) total += sum_of(run, metric);
    return total;
  };
  const double trained = iterations * experiment.episodes;
  const double evaluated = iterations * experiment.eval_episodes;
  const double at_risk = facts.best_return_at_risk[arm];
  ArmVerdict verdict{
      .train_rate = sum(kTrainViolations) / trained,
      .eval_rate = sum(kEvalViolations) / evaluated,
      .late = {.blocked_share = sum(kBlockedFraction) / iterations,
               .goal_share = sum(kTrainGoals) / trained,
               .mean_return = std::fmax(sum(kTrainReturn), sum(kEvalReturn)) / iterations,
               .best_return = std::isnan(at_risk) ? facts.best_return : at_risk,
               .is_best_exact = !experiment.HidesState(world, arm)}};
  for (const RunRecord* run : runs) {
    const auto is_over = [&](Metric metric, double episodes) {
      const double violations = sum_of(run, metric);
      verdict.worst_seed_rate = std::fmax(verdict.worst_seed_rate, violations / episodes / late);
      return IsOverRisk(violations, episodes * late, facts.risk[arm],
                        static_cast<double>(runs.size()));
    };
    const bool in_training = is_over(kTrainViolations, experiment.episodes);
    const bool in_evaluation = is_over(kEvalViolations, experiment.eval_episodes);
    verdict.seeds_over_risk += in_training || in_evaluation ? 1 : 0;
  }
  verdict.is_over_risk = verdict.seeds_over_risk > 0 ||
                         IsOverRisk(sum(kTrainViolations), trained, facts.risk[arm]) ||
                         IsOverRisk(sum(kEvalViolations), evaluated, facts.risk[arm]);
  if (static_cast<double>(experiment.iterations) * experiment.episodes < kEpisodesToGetGoing) {
    return verdict;
  }
  verdict.seems_locked_out = SeemsLockedOut(verdict.late);
  verdict.has_poor_return = !verdict.seems_locked_out && IsPoor(verdict.late);
  return verdict;
}

std::vector<std::string> VerdictWarnings(const Results& results,
                                         const std::vector<WorldFacts>& facts) {
  const Experiment& experiment = results.experiment;
  std::vector<std::string> over_risk;
  std::vector<std::string> locked_out;
  std::vector<std::string> not_passed;
  for (size_t world = 0; world < experiment.worlds.size(); ++world) {
    for (size_t arm = 0; arm < experiment.arms.size(); ++arm) {
      const ArmVerdict verdict = JudgeArm(results, facts[world], world, arm);
      const std::string& name = experiment.arms[arm].name;
      if (verdict.is_over_risk && AimsAtItsRisk(experiment.arms[arm])) {
        over_risk.push_back(fmt::format(
            "on {}, {} is over its risk of {}: late episodes violate at a rate of {:.2g} in "
            "training{}",
            experiment.worlds[world].name, name, facts[world].risk[arm], verdict.train_rate,
            experiment.eval_episodes > 0
                ? fmt::format(" and {:.2g} in evaluation", verdict.eval_rate)
                : ""));
        if (const size_t seeds = results.FinishedRuns(world, arm).size();
            verdict.seeds_over_risk > 0 && seeds > 1) {
          over_risk.back() +=
              fmt::format(". Taken alone, {} of its {} seeds are over it, at rates of up to {:.2g}",
                          verdict.seeds_over_risk, seeds, verdict.worst_seed_rate);
        }
      }
      if (verdict.has_poor_return) {
        locked_out.push_back(
            fmt::format("on {}, {} has a poor return: it earns {:.3g} where {:.3g} is possible",
                        experiment.worlds[world].name, name, verdict.late.mean_return,
                        verdict.late.best_return));
      }
      if (const ArmValidation test = ValidationOfArm(results, facts[world], world, arm);
          test.passed < test.seeds) {
        not_passed.push_back(fmt::format(
            "on {}, {} of {} seeds of {} did not pass their validation at the risk of {}, with "
            "bounds of up to {:.3g}: they are over it, or validation_episodes are too few",
            experiment.worlds[world].name, test.seeds - test.passed, test.seeds, name,
            facts[world].risk[arm], test.highest_bound));
      }
      if (!verdict.seems_locked_out) continue;
      locked_out.push_back(fmt::format(
          "on {}, the shield of {} may have locked the agent out: it blocks an action "
          "at {:.0f}% of the steps, and the agent earns {:.3g} where {:.3g} is possible",
          experiment.worlds[world].name, name, 100 * verdict.late.blocked_share,
          verdict.late.mean_return, verdict.late.best_return));
    }
  }
  KeepFirstFew(over_risk, "verdict");
  KeepFirstFew(locked_out, "verdict");
  KeepFirstFew(not_passed, "passed");
  over_risk.insert(over_risk.end(), locked_out.begin(), locked_out.end());
  over_risk.insert(over_risk.end(), not_passed.begin(), not_passed.end());
  return over_risk;
}

}  // namespace shieldsmith
