#include "engine/method/method.h"

#include <set>

#include "engine/online/online_shield.h"
#include "engine/sweep/batch.h"
#include "experiments/arms.h"
#include "experiments/conformance.h"
#include "tests/support.h"

namespace shieldsmith {
namespace {

TEST(Conformance, EveryKnownArmPasses) {
  ExperimentRequest request;
  for (const Arm& arm : KnownArms()) request.arms.push_back(arm.name);
  EXPECT_EQ(CheckConformance(request), std::vector<std::string>());
}

TEST(Conformance, EveryEstimatorPassesUnderEveryRuleThatItFits) {
  ExperimentRequest request{.worlds = {"slippery1"}, .seeds = 2};
  for (const auto& estimator : Registry::Global().estimators) {
    for (const auto& rule : Registry::Global().rules) {
      if (!rule->reads_estimate || (rule->keeps_risk && !estimator->carries_budgets)) continue;
      const std::string& name = request.arms.emplace_back(estimator->name + "-" + rule->name);
      request.given_arms.push_back(
          {name, "unshielded", {}, {}, {"model=" + estimator->name, "shield=" + rule->name}});
    }
  }
  EXPECT_GE(request.arms.size(), 7);
  EXPECT_EQ(CheckConformance(request), std::vector<std::string>());
}

template <typename Rule>
std::vector<std::string> FaultsOf() {
  const auto entry = std::make_shared<RuleEntry>(EntryOf<Rule>("mine@1"));
  return CheckConformance({.arms = {"mine"}, .given_arms = {{"mine", "unshielded", entry}}});
}

TEST(Conformance, FindsSharedStateAndEmptyMasks) {
  struct Drifting final : ShieldRule {
    Masks Build(const Experience& seen) override {
      static std::atomic<int64_t> calls = 0;
      const int64_t limit = ++calls;
      return Masks::Where(seen, [&](const Tally& tally) { return tally.tries < limit; });
    }
  };
  struct Closed final : ShieldRule {
    Masks Build(const Experience& seen) override {
      return Masks::Where(seen, [](const Tally&) { return false; });
    }
  };
  EXPECT_NE(FaultsOf<Drifting>().back().find("depend on the other runs"), std::string::npos);
  ASSERT_EQ(FaultsOf<Closed>().size(), 1);
  EXPECT_NE(FaultsOf<Closed>().front().find("allowed no available action"), std::string::npos);
}

TEST(Method, RefusesMasksOfTheWrongSize) {
  struct Short final : ShieldRule {
    Masks Build(const Experience& /*seen*/) override { return {{1, 1}}; }
  };
  EXPECT_TRUE(Refuses([] { FaultsOf<Short>(); }, "arm 'mine': the shield gave 2 entries"));
}

// It offers no fast path.
class CountingEstimator : public Estimator {
 public:
  bool Observe(std::span<const AgentStep> steps, Trail& /*trail*/, bool /*learns*/) override {
    for (const AgentStep& step : steps) steps_ += step.kind == AgentStep::kStart ? 0 : 1;
    return false;
  }
  EstimateSize Learn(std::span<const Trail* const> /*running*/) override { return {steps_}; }
  PosedProblem Pose(Completion /*completion*/, bool /*explores*/) const override {
    PosedProblem posed;
    posed.product.problem.graph.EndState();
    posed.product.problem.violating = {0};
    return posed;
  }
  uint32_t Locate(Trail& /*trail*/) const override { return 0; }
  ShieldTable Tabulate(std::span<const kernels::ActionSet> masks,
                       const Tabulator& tabulator) const override {
    return tabulator.ByPlace([&](uint32_t, uint32_t, uint32_t) { return masks[0]; });
  }
  Mdp Describe() const override { return {}; }

 private:
  uint32_t steps_ = 0;
};

Experiment OneRun(const std::string& arm, uint64_t iterations, uint64_t episodes) {
  return BuildExperiment({.worlds = {"slippery1"},
                          .arms = {arm},
                          .seeds = 1,
                          .iterations = iterations,
                          .episodes = episodes,
                          .eval_episodes = 1});
}

TEST(Method, AnEstimatorWithoutFastPathsHearsEveryStep) {
  Experiment experiment = OneRun("unshielded", 1, 100);
  experiment.arms[0].settings.estimator_entry =
      std::make_shared<EstimatorEntry>(EstimatorEntry{{"counting@1", MakePart<CountingEstimator>}});
  const Study study(experiment);
  Batch batch(study, {{0}}, {});
  batch.Explore();
  batch.Learn();
  batch.Synthesize();
  batch.Evaluate();
  const RunRecord record = batch.Conclude().front();
  EXPECT_GT(record[Metric::kTrainSteps][0], 100);
  EXPECT_EQ(record[Metric::kModelStates][0], record[Metric::kTrainSteps][0]);
}

TEST(Conformance, FindsAnEstimatorThatDropsItsRepeats) {
  struct Forgetful final : CountingEstimator, RepeatTaker {
    RepeatTaker* ForRepeats() override { return this; }
    std::optional<StepCounts::Repeat> RepeatOf(uint32_t /*place*/,
                                               const AgentStep& /*step*/) override {
      return StepCounts::Repeat();
    }
    void ObserveRepeats(std::span<const StepCounts::Repeat> /*repeats*/) override {}
  };
  Registry::Global().Add(EstimatorEntry{{"forgetful@1", MakePart<Forgetful>}});
  const std::vector<std::string> faults = CheckConformance({.worlds = {"zigzag1"},
                                                            .arms = {"unshielded"},
                                                            .seeds = 1,
                                                            .assignments = {"model=forgetful"}});
  Registry::Global().estimators.pop_back();
  EXPECT_NE(faults.back().find("the shortcuts for repeated steps"), std::string::npos);
}

#ifndef NDEBUG
TEST(Method, ChecksThatAStepHasAnEpisode) {
  GTEST_FLAG_SET(death_test_style, "threadsafe");
  const Study study(OneRun("layered", 1, 1));
  Method method({study.SettingsOf(0, 0), study.World(0).GetVocabulary(), study.MonitorOf(0, 0),
                 kernels::ScalarBackend()},
                1);
  EpisodeProgress episode;
  EXPECT_DEATH(method.Observe({0, AgentStep::kOrdinary, 0, 0, 0}, episode), "kStart");
}
#endif

TEST(Method, ABudgetRebuildsAtTheSameEpisodesInASweepAndBesideAnOutsideAgent) {
  constexpr uint64_t kPeriod = 300;
  const Study study(OneRun("budget", 3, kPeriod));
  const WorldTables& world = study.World(0);
  OnlineShield outside(4, study.SettingsOf(0, 0), "goal", kEndlessPatience, kPeriod);
  std::set<uint64_t> in_sweep;
  std::set<uint64_t> beside;
  uint64_t episodes = 0;
  uint64_t edition = 0;
  const auto tell = [&](const AgentStep& step, kernels::ActionSet /*blocked*/) {
    const Observation& seen = world.GetVocabulary().observations[step.observation];
    const uint32_t state = world.GetVocabulary().places[step.place].state;
    step.kind == AgentStep::kStart
        ? outside.Begin(state, seen.label)
        : void(outside.Step(step.action, state, seen.label, seen.is_final));
    if (outside.RebuildDue() != Schedule::Due::kNo) {
      outside.Rebuild();
      beside.insert(episodes);
    }
    episodes += step.kind == AgentStep::kLast ? 1 : 0;
  };
  const auto on_rollout = [&](const shieldsmith::Run& run) {
    const uint64_t now = run.InKernel().shield.edition;
    if (std::exchange(edition, now) != now && episodes > 0) in_sweep.insert(episodes);
    run.ForEachStep(tell);
  };
  Batch batch(study, {{0}}, {.on_rollout = on_rollout});
  do {
    batch.Explore();
    batch.Learn();
    batch.Synthesize();
    batch.Evaluate();
  } while (!batch.IsComplete());
  EXPECT_GT(in_sweep.size(), kEagerEpisodes + 15);
  EXPECT_EQ(in_sweep, beside);
}

}  // namespace
}  // namespace shieldsmith
