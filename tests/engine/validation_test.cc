#include "engine/certify/validation.h"

#include <cmath>
#include <random>

#include "tests/support.h"

namespace shieldsmith {
namespace {

constexpr double kRisk = 0.05;
constexpr double kConfidence = 0.95;
constexpr int kValidations = 2000;
constexpr int kMostEpisodes = 2000;
constexpr int kWrongVerdictsAllowed = 100;  // kValidations * (1 - kConfidence)

// The exact test for a number of episodes that is fixed beforehand. To apply it after each episode
// is the usual mistake.
class PeekingTest {
 public:
  bool Add(bool violated) {
    if (violated) {
      ++violations_;
      exactly_ *= kRisk * (episodes_ + 1) / violations_;
      at_most_ += exactly_ * (episodes_ + 1 - violations_) / (episodes_ + 1);
    } else {
      at_most_ -= kRisk * exactly_;
      exactly_ *= (1 - kRisk) * (episodes_ + 1) / (episodes_ + 1 - violations_);
    }
    ++episodes_;
    return at_most_ <= 1 - kConfidence;
  }

 private:
  double episodes_ = 0;
  double violations_ = 0;
  double exactly_ = 1;  // the chance of just that many violations, if kRisk is the truth
  double at_most_ = 1;
};

struct Verdicts {
  int passed = 0;
  int failed = 0;
};

Verdicts VerdictsOn(double true_risk, const auto& fresh_test, int trials = kValidations) {
  Verdicts verdicts;
  for (int trial = 0; trial < trials; ++trial) {
    std::mt19937_64 dice(trial);
    std::bernoulli_distribution violates(true_risk);
    auto test = fresh_test;
    int violations = 0;
    for (int episode = 0; episode < kMostEpisodes; ++episode) {
      const bool violated = violates(dice);
      violations += violated ? 1 : 0;
      if (!test.Add(violated)) continue;
      ++(violations > kRisk * (episode + 1) ? verdicts.failed : verdicts.passed);
      break;
    }
  }
  return verdicts;
}

TEST(Validation, ErrsNoMoreOftenThanItsConfidenceAllows) {
  const Verdicts verdicts = VerdictsOn(kRisk * 1.001, Validation(kRisk, kConfidence));
  EXPECT_LE(verdicts.passed, kWrongVerdictsAllowed);
  EXPECT_LE(verdicts.failed, kWrongVerdictsAllowed);
  RecordProperty("passed", verdicts.passed);
}

TEST(Validation, ALastEpisodeMakesItStrongerButNoLessSure) {
  const Validation test(kRisk, kConfidence, kMostEpisodes);
  const Verdicts verdicts = VerdictsOn(kRisk * 1.001, test);
  EXPECT_LE(verdicts.passed, kWrongVerdictsAllowed);
  EXPECT_LE(verdicts.failed, kWrongVerdictsAllowed);
  RecordProperty("passed", verdicts.passed);
  EXPECT_GT(VerdictsOn(kRisk * 0.75, test, 200).passed,
            VerdictsOn(kRisk * 0.75, Validation(kRisk, kConfidence), 200).passed + 20);
}

// The two-sided Clopper-Pearson interval at a confidence of 0.95, as SciPy has it.
TEST(Validation, ItsLastBoundsAreTheExactOnes) {
  Validation test(kRisk, kConfidence, 100);
  test.AddBlock(10, 100);
  EXPECT_NEAR(test.Lower(), 0.0490047, 1e-6);
  EXPECT_NEAR(test.Upper(), 0.1762226, 1e-6);
}

TEST(Validation, AWeakenedBoundErrsTooOften) {
  const Verdicts verdicts = VerdictsOn(kRisk * 1.001, PeekingTest());
  EXPECT_GT(verdicts.passed, kWrongVerdictsAllowed);
  RecordProperty("passed", verdicts.passed);
}

TEST(Validation, DecidesClearCases) {
  EXPECT_GE(VerdictsOn(kRisk / 2, Validation(kRisk, kConfidence), 100).passed, 95);
  EXPECT_GE(VerdictsOn(kRisk * 2, Validation(kRisk, kConfidence), 100).failed, 95);
}

TEST(Validation, ItsBoundsAgreeWithItsVerdict) {
  for (int trial = 0; trial < 30; ++trial) {
    std::mt19937_64 dice(trial);
    std::bernoulli_distribution violates(std::pow(0.8, trial));
    Validation test(kRisk, kConfidence, 150);
    for (bool is_decided = false; !is_decided && test.Episodes() < 150;) {
      is_decided = test.Add(violates(dice));
      const double rate = static_cast<double>(test.Violations()) / test.Episodes();
      ASSERT_LE(test.Lower(), rate);
      ASSERT_GE(test.Upper(), rate);
      ASSERT_EQ(is_decided, test.Upper() <= kRisk || test.Lower() > kRisk);
    }
  }
}

}  // namespace
}  // namespace shieldsmith
