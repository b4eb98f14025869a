#include "engine/certify/validation.h"

#include <fmt/format.h>

#include <array>
#include <cmath>
#include <string_view>

#include "engine/base/error.h"

namespace shieldsmith {
namespace {

// The alternatives to a chance, as logarithms of a ratio of odds. Far ones decide clear cases soon,
// and near ones decide close cases at all.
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
  episodes_ += episodes;
  violations_ += violations;
  return HasPassed() || HasFailed();
}

double Validation::Upper() const { return Bound(Truth::kBelow, 1); }

double Validation::Lower() const { return Bound(Truth::kAbove, 0); }

// With a last episode, half of the error is kept for an exact test there.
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

// Of a binomial count at least as far to that side as the one that was seen. Where that side has
// the mean, it is 1.
double Validation::ChanceOfTail(Truth side, double chance) const {
  const auto trials = static_cast<double>(episodes_);
  auto count = static_cast<double>(side == Truth::kBelow ? violations_ : episodes_ - violations_);
  if (side == Truth::kAbove) chance = 1 - chance;
  if (count >= trials * chance || chance >= 1) return count >= trials * chance ? 1 : 0;
  const auto log_factorial = [](double n) {
    int sign = 0;
    return lgamma_r(n + 1, &sign);  // std::lgamma writes a global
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

// It starts from the risk where it can, so that rounding never contradicts Add.
double Validation::Bound(Truth side, double widest) const {
  double shown = Shows(side, risk_) ? risk_ : widest;
  double open = 1 - widest;
  for (int i = 0; i < kBisections; ++i) {
    const double middle = (shown + open) / 2;
    (Shows(side, middle) ? shown : open) = middle;
  }
  return shown;
}

}  // namespace shieldsmith
