// A program as it could be written against version 0.1.0. It must go on compiling with the
// installed headers alone, so never adapt it.
#include <gtest/gtest.h>
#include <shieldsmith.h>

namespace shieldsmith {
namespace {

TEST(ReleasedInterface, LearnsAndShields) {
  const TextFile file{"traces", "a,run,pit\na,walk,goal\na,run,goal\n"};
  const Mdp learned = LearnMdp(ParseTraces(file, ModelType::kMdp), AlergiaOptions{0.05});
  const Mdp model = ParseModel({"model.dot", FormatModel(learned, ModelFormat::kDot)});
  const Shield shield = Synthesize(model, {"G !pit", 1, Threshold{0.9, true}, Completion::kNone});
  EXPECT_NE(FormatShield(shield, ShieldFormat::kJson).find(R"("allowed": ["walk"])"),
            std::string::npos);
  EXPECT_EQ(SynthesizeBudget(model, BudgetOptions{"G !pit", 1, 0.1}).budget.least_risk, 0);

  const StepLog log = ParseStepLog({"log", "episode,obs,action\n0,a,run\n0,pit,\n"});
  EXPECT_NE(FormatBudgetShield(Certify(log, {.steps = 1})).find(R"("certified_risk": 1)"),
            std::string::npos);
}

TEST(ReleasedInterface, ShieldsAnOutsideAgent) {
  ArmSettings settings{.model = ModelKind::kLayered, .horizon = 2, .rebuild = Rebuild::kEagerly};
  for (const ShieldKind kind : {ShieldKind::kThreshold, ShieldKind::kBudget}) {
    settings.shield = kind;
    EXPECT_EQ(settings.HasBudget(), kind == ShieldKind::kBudget);
    OnlineShield shield(2, settings, "goal", LayeredCounts::kSomePatience);
    shield.Begin(0, "ice");
    const auto [violated, rebuild_is_due] = shield.Step(1, 1, "pit", true);
    EXPECT_TRUE(violated && rebuild_is_due);
    shield.Rebuild(Completion::kSelfLoop);
    shield.Begin(0, "ice", shield.AddWalker());
    EXPECT_EQ(shield.Mask(1), (std::vector{true, false}));
  }
}

TEST(ReleasedInterface, SweepsAndReplays) {
  const ExperimentRequest request{
      .worlds = {"zigzag1"}, .arms = {"budget"}, .seeds = 1, .iterations = 2, .episodes = 50};
  const Results results = RunSweep(request, SweepOptions{.backend = "scalar", .threads = 1});
  EXPECT_EQ(results.experiment.arms[0].settings.model, ModelKind::kLayered);
  EXPECT_NE(SummaryText(results).find("zigzag1"), std::string::npos);
  const Replay replay = ReplayRun(Study(results.experiment), RunKey{0, 0, 0}, Completion::kSink);
  EXPECT_TRUE(replay.budget_shield.has_value());
  for (const MetricInfo& info : kMetrics) {
    if (info.IsTime() || info.name.starts_with("validated_")) continue;  // none was asked for
    EXPECT_EQ(replay.record[info.metric][0], results.records[0][info.metric][0]) << info.name;
  }
}

}  // namespace
}  // namespace shieldsmith
