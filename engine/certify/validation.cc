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

Validation::Validation(double risk, double confidence)
    : risk_(Checked("risk", risk)), confidence_(Checked("confidence", confidence)) {}

bool Validation::Add(bool violated) {
  ++episodes_;
  violations_ += violated ? 1 : 0;
  return Shows(violated ? Truth::kAbove : Truth::kBelow, risk_);
}

bool Validation::AddBlock(uint64_t violations, uint64_t episodes) {
  episodes_ += episodes;
  violations_ += violations;
  return Shows(Truth::kAbove, risk_) || Shows(Truth::kBelow, risk_);
}

double Validation::Upper() const { return Bound(Truth::kBelow, 1); }

double Validation::Lower() const { return Bound(Truth::kAbove, 0); }

bool Validation::Shows(Truth side, double chance) const {
  double likelihood_ratios = 0;
  for (const double size : kShifts) {
    const double shift = side == Truth::kAbove ? size : -size;
    likelihood_ratios +=
        std::exp(static_cast<double>(violations_) * shift -
                 static_cast<double>(episodes_) * std::log1p(chance * std::expm1(shift)));
  }
  return likelihood_ratios * (1 - confidence_) >= kShifts.size();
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
