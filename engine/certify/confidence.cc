#include "engine/certify/confidence.h"

#include <algorithm>
#include <cassert>
#include <cmath>
#include <map>

namespace shieldsmith {
namespace {

// The share of a state-action pair's error probability that goes to bounding its unseen successors.
// The rest goes to the intervals of the successors that were seen.
constexpr double kShareOfUnseen = 0.8;

// The share of the total error probability (1 - confidence) that each state-action pair gets when n
// pairs have been tried. The shares sum to 1 over all n, as a union bound needs.
double ShareOfPair(double n) {
  constexpr double kOffset = 32;
  return std::log(kOffset) * std::log1p(1 / (n + kOffset - 1)) /
         (std::log(n + kOffset - 1) * std::log(n + kOffset));
}

// An x such that a sum of d standard exponential variables exceeds x with at most `chance`.
double ErlangQuantile(size_t d, double chance) {
  const auto k = static_cast<double>(d - 1);
  double log_factorial = 0;
  for (size_t i = 2; i < d; ++i) log_factorial += std::log(static_cast<double>(i));
  const auto exceeds = [&](double x) {
    return k * std::log(x) - x - log_factorial - std::log1p(-k / x) > std::log(chance);
  };
  double low = k;
  double high = k + 1;
  while (exceeds(high)) high *= 2;
  for (int i = 0; i < 50; ++i) {
    const double middle = (low + high) / 2;
    (exceeds(middle) ? low : high) = middle;
  }
  return high;
}

// Confidence interval for a probability p after k successes in n trials: all p with n KL(k / n, p)
// <= level + ln(1 / p). The function is convex in log odds, so every Newton step ends outside the
// true interval, and stopping early only widens the result.
std::pair<double, double> ChanceInterval(double k, double n, double level) {
  assert(0 < k && k < n);
  constexpr int kNewtonSteps = 4;
  const double bar = level - k * std::log(k / n) - (n - k) * std::log1p(-k / n);
  const auto close_in = [&](double odds) {
    for (int step = 0; step < kNewtonSteps; ++step) {
      const double tail = std::exp(-std::abs(odds));
      const double p = (odds > 0 ? 1 : tail) / (1 + tail);
      const double excess =
          (n - 1) * (std::max(odds, 0.0) + std::log1p(tail)) - (k - 1) * odds - bar;
      odds -= excess / ((n - 1) * p - (k - 1));
    }
    return 1 / (1 + std::exp(-odds));
  };
  const double reach = std::log1p(std::sqrt(2 * level * n / (k * (n - k))));
  return {k > 1 ? close_in(std::log((k - 1) / (n - k)) - reach) : 0,
          close_in(std::log(k / (n - k)) + reach)};
}

class IntervalBuilder {
 public:
  explicit IntervalBuilder(double chance_per_pair) : chance_(chance_per_pair) {}

  void AddChoice(std::span<const StepCounts::Successor> successors) {
    double steps = 0;
    for (const auto& successor : successors) steps += static_cast<double>(successor.count);
    const double unseen = UnseenMass(successors.size(), steps);
    if (unseen < 1) {
      const double level = std::log(2 * std::sqrt(steps) / ((1 - kShareOfUnseen) * chance_));
      for (const auto& [state, count] : successors) {
        const auto [least, most] = successors.size() == 1
                                       ? std::pair(0.0, 1.0)
                                       : ChanceInterval(static_cast<double>(count), steps, level);
        AddEdge(state, least, most);
      }
    }
    AddEdge(StepCounts::kViolation, 0, unseen);
    problem.least.graph.EndChoice();
  }

  kernels::IntervalProblem problem;

 private:
  double UnseenMass(size_t seen, double steps) {
    const auto d = static_cast<double>(seen);
    if (steps == d) return 1;
    const auto [quantile, is_new] = quantiles_.try_emplace(seen);
    if (is_new) quantile->second = ErlangQuantile(seen, kShareOfUnseen * chance_ / (d * (d + 1)));
    return -std::expm1(-quantile->second / (steps - d));
  }

  void AddEdge(uint32_t state, double least, double most) {
    problem.least.graph.AddEdge(state, least);
    problem.headroom.push_back(most - least);
  }

  double chance_;
  std::map<size_t, double> quantiles_;  // cached ErlangQuantile, by number of successors
};

}  // namespace

kernels::IntervalProblem PoseIntervals(const StepCounts& counts, double confidence) {
  assert(confidence >= 0 && confidence <= 1);
  double tried_pairs = 1;  // the draw of the start state counts as a pair
  for (size_t pair = 0; pair < counts.PairOf(counts.StateCount(), 0); ++pair) {
    tried_pairs += counts.SuccessorsOf(pair).empty() ? 0 : 1;
  }
  IntervalBuilder builder((1 - confidence) * ShareOfPair(tried_pairs));
  kernels::SafetyProblem& problem = builder.problem.least;
  for (uint32_t state = 0; state < counts.StateCount(); ++state) {
    for (uint32_t action = 0; action < counts.ActionCount() && state >= StepCounts::kFixedStates;
         ++action) {
      const size_t pair = counts.PairOf(state, action);
      counts.IsMissing(pair) ? problem.graph.EndChoice()
                             : builder.AddChoice(counts.SuccessorsOf(pair));
    }
    problem.graph.EndState();
  }
  std::vector<StepCounts::Successor> starts;
  for (const auto& [state, count] : counts.Starts()) starts.push_back({state, count});
  builder.AddChoice(starts);
  problem.graph.EndState();
  problem.violating.resize(problem.graph.StateCount());
  problem.violating[StepCounts::kViolation] = 1;
  return std::move(builder.problem);
}

}  // namespace shieldsmith
