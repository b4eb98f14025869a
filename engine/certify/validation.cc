#include "engine/certify/validation.h"

#include <fmt/format.h>

#include <array>
#include <cassert>
#include <cmath>
#include <string_view>

#include "engine/base/error.h"

namespace shieldsmith {
namespace {

// The alternative hypotheses of the mixture likelihood-ratio test, as shifts of the log odds of a
// violation. Large shifts decide clear cases soon, and small ones let close cases be decided at
// all.
constexpr std::array kShifts{4.0, 2.0, 1.0, 1 / 2.0, 1 / 4.0, 1 / 8.0, 1 / 16.0, 1 / 32.0};
constexpr int kBisections = 60;

double Checked(std::string_view name, double value) {
  if (value > 0 && value < 1) return value;
  throw InputError(fmt::format("the {} must be above 0 and below 1, not {}", name, value));
}

}  // namespace

Validation::Validation(double risk, double confidence, std::optional<uint64_t> max_episodes)
    : risk_(Checked("risk", risk)),
      confidence_(Checked("confidence", confidence)),
      max_episodes_(max_episodes) {}

bool Validation::AddBlock(uint64_t violations, uint64_t episodes) {
  assert(violations <= episodes);
  episodes_ += episodes;
  violations_ += violations;
  return HasPassed() || HasFailed();
}

double Validation::Upper() const { return Bound(Truth::kBelow, 1); }

double Validation::Lower() const { return Bound(Truth::kAbove, 0); }

// If `max_episodes` is set, half of the error probability goes to the sequential test, and half to
// an exact binomial test at that last episode.
bool Validation::Shows(Truth side, double chance) const {
  const double error = (1 - confidence_) / (max_episodes_ ? 2 : 1);
  return MeanLikelihoodRatio(side, chance) * error >= 1 ||
         (episodes_ == max_episodes_ && ChanceOfTail(side, chance) <= error);
}

double Validation::MeanLikelihoodRatio(Truth side, double chance) const {
  double likelihood_ratios = 0;
  for (const double size : kShifts) {
    const double shift = side == Truth::kAbove ? size : -size;
    likelihood_ratios +=
        std::exp(static_cast<double>(violations_) * shift -
                 static_cast<double>(episodes_) * std::log1p(chance * std::expm1(shift)));
  }
  return likelihood_ratios / kShifts.size();
}

// The binomial probability, at a violation rate of `chance`, of a count at least as far to `side`
// as the observed one. Returns 1 if that tail includes the mean.
double Validation::ChanceOfTail(Truth side, double chance) const {
  const auto trials = static_cast<double>(episodes_);
  auto count = static_cast<double>(side == Truth::kBelow ? violations_ : episodes_ - violations_);
  if (side == Truth::kAbove) chance = 1 - chance;
  if (count >= trials * chance || chance >= 1) return count >= trials * chance ? 1 : 0;
  const auto log_factorial = [](double n) {
    int sign = 0;
    return lgamma_r(n + 1, &sign);  // std::lgamma is not thread-safe
  };
  double term =
      std::exp(log_factorial(trials) - log_factorial(count) - log_factorial(trials - count) +
               count * std::log(chance) + (trials - count) * std::log1p(-chance));
  double sum = 0;
  for (; sum + term > sum; --count) {
    sum += term;
    term *= count / (trials - count + 1) * (1 - chance) / chance;
  }
  return sum;
}

// Bisects for the tightest bound that the episodes show. The search starts from `risk_` where that
// is shown, so that rounding cannot make the bound contradict HasPassed or HasFailed.
double Validation::Bound(Truth side, double widest) const {
  double shown = Shows(side, risk_) ? risk_ : widest;
  double open = 1 - widest;
  for (int i = 0; i < kBisections; ++i) {
    const double middle = (shown + open) / 2;
    (Shows(side, middle) ? shown : open) = middle;
  }
  return shown;
}

// By Chernoff's bound, chance gives this many violations with probability exp(-evidence) at most.
bool IsOverRisk(double violations, double episodes, double risk, double tests) {
  constexpr double kFalseAlarms = 1e-3;
  const double rate = violations / episodes;
  if (!(rate > risk)) return false;
  const double harmless = episodes - violations;
  const double evidence = violations * std::log(rate / risk) +
                          (harmless > 0 ? harmless * std::log((1 - rate) / (1 - risk)) : 0);
  return evidence > -std::log(kFalseAlarms / tests);
}

}  // namespace shieldsmith
