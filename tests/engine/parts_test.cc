// What parts mean when they are put together.
#include <cmath>

#include "engine/online/online_shield.h"
#include "engine/store/advice.h"
#include "engine/store/results_file.h"
#include "experiments/arms.h"
#include "experiments/conformance.h"
#include "experiments/recheck.h"
#include "experiments/sweep.h"
#include "tests/support.h"

namespace shieldsmith {
namespace {

// A rule that hands out fixed masks for every state.
ArmSettings WithFixedRule(const std::vector<uint8_t>& allowed, const std::vector<double>& values) {
  struct Fixed final : ShieldRule {
    Masks Build(const Experience& seen) override {
      Masks masks;
      for (uint32_t state = 0; state < seen.StateCount(); ++state) {
        masks.allowed.insert(masks.allowed.end(), row.allowed.begin(), row.allowed.end());
        masks.values.insert(masks.values.end(), row.values.begin(), row.values.end());
      }
      return masks;
    }
    Masks row;
  };
  const auto make = [=](const PartContext&) {
    auto rule = std::make_unique<Fixed>();
    rule->row = {allowed, values};
    return rule;
  };
  return {.rule_entry = std::make_shared<RuleEntry>(RuleEntry{{"fixed@1", make, true}})};
}

TEST(Parts, AUsersMaskIsOnlyNarrowedByWhatIsOffered) {
  constexpr uint32_t kActions = 4;
  Dice dice(0);
  for (int trial = 0; trial < 200; ++trial) {
    std::vector<uint8_t> allowed(kActions);
    std::vector<uint8_t> offered(kActions);
    std::vector<double> values(dice.OneIn(3) ? 0 : kActions);
    for (uint8_t& flag : allowed) flag = dice.Below(2);
    for (uint8_t& flag : offered) flag = dice.Below(2);
    for (double& value : values) value = 1 - 0.01 * dice.Below(8);
    allowed[dice.Below(kActions)] = offered[dice.Below(kActions)] = 1;
    ArmSettings settings = WithFixedRule(allowed, values);
    settings.lambda = dice.OneIn(2) ? 0 : 0.95;
    OnlineShield shield(kActions, settings);
    shield.Begin(0, "ice");
    shield.Offer(offered);

    std::vector<bool> expected;
    for (uint32_t i = 0; i < kActions; ++i) expected.push_back(allowed[i] + offered[i] == 2);
    if (std::ranges::count(expected, true) == 0) expected.assign(offered.begin(), offered.end());
    ASSERT_EQ(shield.Mask(), expected) << trial;
    for (uint32_t i = 0; i < kActions; ++i) ASSERT_TRUE(expected[shield.Correct(i)]) << trial;
  }
}

TEST(Parts, AnAgentThatOverridesReviewIsShownTheExperience) {
  static std::vector<uint64_t> reviews;
  class Silent : public Agent {
    uint32_t Act(const Decision& now) override { return kernels::PickAction(now.allowed, 0); }
  };
  class Reviewer final : public Silent {
    void Review(const Experience& seen) override { reviews.push_back(seen.Episodes()); }
  };
  EXPECT_FALSE(EntryOf<Silent>("silent@1").reads_experience);
  const auto entry = std::make_shared<AgentEntry>(EntryOf<Reviewer>("reviewer@1"));
  for (const char* base : {"unshielded", "shielded", "oracle"}) {
    reviews.clear();
    RunSweep({.worlds = {"zigzag1"},
              .arms = {"mine"},
              .seeds = 1,
              .iterations = 2,
              .episodes = 10,
              .given_arms = {{"mine", base, {}, entry}}});
    EXPECT_EQ(reviews, (std::vector<uint64_t>{0, 10, 20})) << base;
  }
}

TEST(Parts, EveryModelKeepsTheOnlyWayOpenUnderAThresholdIfAskedTo) {
  for (const auto& estimator : Registry::Global().estimators) {
    if (!estimator->learns) continue;
    for (const bool keeps_route : {false, true}) {
      ArmSettings settings{.keep_route = keeps_route};
      settings.Set("model", estimator->name);
      OnlineShield shield(2, settings);
      for (int episode = 0; episode < 300; ++episode) {
        shield.Begin(0, "bank");
        shield.Step(0, 2, "home", true);
        shield.Begin(0, "bank");
        shield.Step(1, 1, episode % 5 == 0 ? "pit" : "goal", true);
      }
      shield.Begin(0, "bank");
      shield.Rebuild();
      EXPECT_EQ(shield.Mask(), (std::vector{true, keeps_route})) << estimator->name;
    }
  }
}

// The layered model, but deaf to the wish for a conservative shield.
class NeverConservative final : public Estimator {
 public:
  explicit NeverConservative(const PartContext& context)
      : inner_(ArmSettings{.model = ModelKind::kLayered}.TheEstimator()->make(context)) {}

  bool Observe(std::span<const AgentStep> steps, Trail& trail, bool learns) override {
    return inner_->Observe(steps, trail, learns);
  }
  EstimateSize Learn(std::span<const Trail* const> running) override {
    return inner_->Learn(running);
  }
  PosedProblem Pose(Completion /*completion*/, bool explores) const override {
    return inner_->Pose(Completion::kSelfLoop, explores);
  }
  uint32_t Locate(Trail& trail) const override { return inner_->Locate(trail); }
  ShieldTable Tabulate(std::span<const kernels::ActionSet> masks,
                       const Tabulator& tabulator) const override {
    return inner_->Tabulate(masks, tabulator);
  }
  Mdp Describe() const override { return inner_->Describe(); }

 private:
  std::unique_ptr<Estimator> inner_;
};

TEST(Parts, TheConformanceTestFindsAConservativeShieldThatIsTheTrainingOne) {
  Registry::Global().Add(EstimatorEntry{{"deaf@1", MakePart<NeverConservative>}});
  const std::vector<std::string> faults = CheckConformance(
      {.worlds = {"zigzag1"}, .arms = {"unshielded"}, .seeds = 1, .assignments = {"model=deaf"}});
  Registry::Global().estimators.pop_back();
  ASSERT_EQ(faults.size(), 1);
  EXPECT_NE(faults[0].find("its conservative shield"), std::string::npos);
}

ExperimentRequest EveryBuiltInArm() {
  ExperimentRequest request{
      .worlds = {"zigzag1"}, .seeds = 1, .iterations = 2, .episodes = 20, .eval_episodes = 5};
  for (const Arm& arm : BuiltInArms()) request.arms.push_back(arm.name);
  return request;
}

TEST(Recheck, ADifferenceInAnyBuiltInArmIsFound) {
  const Results results = RunSweep(EveryBuiltInArm());
  const Study study(results.experiment);
  EXPECT_TRUE(StoredRunsRepeat(study, results, {}, 1, 1));
  for (size_t run = 0; run < results.records.size(); ++run) {
    Results changed = results;
    changed.records[run][Metric::kTrainReturn][1] += 1;
    EXPECT_FALSE(StoredRunsRepeat(study, changed, {}, 1, 1)) << study.Setup().DescribeRun(run);
  }
}

TEST(Recheck, NanEqualsNoNumberButAnOlderFileMayLackMetrics) {
  for (const RunRecord& record : RunSweep(EveryBuiltInArm()).records) {
    for (const MetricInfo& info : AllMetrics()) {
      if (info.IsTime() || &info == &AllMetrics().back()) continue;
      RunRecord changed = record;
      double& value = changed[info.metric][0];
      value = std::isnan(value) ? 0.5 : std::nan("");
      EXPECT_FALSE(changed.HasSameResults(record)) << info.name;
      EXPECT_FALSE(record.HasSameResults(changed)) << info.name;
    }
    for (const Metric first_lacking : {Metric::kCertifiedRisk, Metric::kValidatedRisk}) {
      RunRecord older = record;
      for (const MetricInfo& info : AllMetrics()) {
        if (info.metric >= first_lacking) std::ranges::fill(older[info.metric], std::nan(""));
      }
      EXPECT_TRUE(older.HasSameResults(record));
    }
  }
}

TEST(SpeedAdvice, IsNotGivenWhereTheSettingWouldSaveNothing) {
  const auto advice = [](ExperimentRequest request, Metric phase) {
    request.worlds = {"zigzag1"};
    Results results(BuildExperiment(request));
    for (size_t run = 0; run < results.records.size(); ++run) {
      RunRecord record(run, results.experiment.iterations);
      record[phase][0] = 20.0 / static_cast<double>(results.records.size());
      results.Add(record);
    }
    return SpeedAdvice(results);
  };
  using enum Metric;
  const GivenArm own{"own", "layered", WithFixedRule({}, {}).rule_entry};
  EXPECT_NE(advice({.arms = {"layered"}, .seeds = 2}, kSecondsSynthesize), "");
  EXPECT_EQ(advice({.arms = {"layered"}, .seeds = 1000}, kSecondsSynthesize), "");
  EXPECT_EQ(advice({.arms = {"own"}, .seeds = 2, .given_arms = {own}}, kSecondsSynthesize), "");
  EXPECT_NE(advice({.arms = {"shielded"}, .iterations = 30}, kSecondsLearn), "");
  EXPECT_EQ(advice({.arms = {"shielded"}, .iterations = 2}, kSecondsLearn), "");
}

}  // namespace
}  // namespace shieldsmith
