#include <numeric>

#include "engine/world/table_file.h"
#include "experiments/arms.h"
#include "shieldsmith.h"
#include "tests/random_worlds.h"

namespace shieldsmith {
namespace {

ExperimentRequest RequestFor(const std::vector<std::string>& tables,
                             std::vector<std::string> arms) {
  ExperimentRequest request{
      .arms = std::move(arms), .seeds = 3, .iterations = 3, .episodes = 60, .eval_episodes = 20};
  for (const std::string& table : tables) {
    request.worlds.push_back("table" + std::to_string(request.worlds.size()));
    request.given_worlds.push_back({request.worlds.back(), table});
  }
  return request;
}

ExperimentRequest EveryArmOnRandomTables() {
  Dice dice(5);
  std::vector<std::string> arms;
  for (const Arm& arm : BuiltInArms()) arms.push_back(arm.name);
  const auto table = [&](const std::string& settings, const WorldShape& shape) {
    return "# max_steps = 25\n" + settings + FormatTable(RandomTable(dice, shape));
  };
  return RequestFor(
      {table("# spec = G !unsafe\n", {.actions = 3}),
       table("# spec = G (a -> X !a)\n# ties = random\n",
             {.actions = 7, .most_outcomes = 9, .starts = 5, .lacks_actions = true}),
       table("# spec = G !unsafe\n# q_init = 2\n", {.states = 5, .actions = 64, .starts = 2})},
      arms);
}

// The short way is a sure violation, and the episode goes on. The door lacks an action.
const std::string kShortCut =
    "# spec = G !unsafe\nstate,action,next_state,probability,reward,terminal,label\n"
    ",,hall,0.5\n,,yard,0.5,,,out\n"
    "yard,walk,hall,1\nhall,cut,door,1,1,0,unsafe\nhall,walk,door,1\ndoor,walk,home,1,1,1,goal\n";

double LastOf(const Results& results, size_t arm, Metric metric) {
  return results.records[results.experiment.IndexOf({0, arm, 0})][metric].back();
}

}  // namespace

TEST(TableSweep, ThreadsBackendsShardsAndReplaysChangeNothing) {
  const ExperimentRequest request = EveryArmOnRandomTables();
  const Results plain = RunSweep(request, {.backend = "scalar", .threads = 1});
  std::vector<SweepOptions> others{{.threads = 1}, {.threads = 5}, {.shard = Shard{1, 3}}};
  if (kernels::ThrustBackend() != nullptr) others.push_back({.backend = "thrust"});
  for (const SweepOptions& options : others) {
    const Results results = RunSweep(request, options);
    for (const size_t run : results.shard.Runs(results.experiment)) {
      EXPECT_TRUE(results.records[run].HasSameResults(plain.records[run]))
          << plain.experiment.DescribeRun(run);
    }
  }
  const Study study(plain.experiment);
  for (size_t run = 0; run < plain.records.size(); run += request.seeds.value()) {
    const Replay replay = ReplayRun(study, plain.experiment.KeyOf(run));
    EXPECT_TRUE(replay.record.HasSameResults(plain.records[run]));
    EXPECT_EQ(ParseTraces({"", FormatTraces(replay.traces)}, ModelType::kMdp).Size(), 180);
    if (!replay.model) continue;
    EXPECT_EQ(ParseModel({"", FormatDot(*replay.model)}).StateCount(), replay.model->StateCount());
    const std::string shield = replay.shield ? FormatShield(*replay.shield, ShieldFormat::kJson)
                                             : FormatBudgetShield(*replay.budget_shield);
    EXPECT_NE(shield.find(R"({"id": )"), std::string::npos);
  }
}

TEST(TableSweep, ShieldsAndPenaltiesStopAViolationThatPays) {
  ExperimentRequest request = RequestFor(
      {kShortCut}, {"unshielded", "shielded", "oracle", "layered", "penalised", "lagrangian"});
  request.assignments = {"epsilon=0.1", "episodes=300"};
  const Results results = RunSweep(request);
  EXPECT_EQ(LastOf(results, 0, Metric::kEvalViolations), 20);
  EXPECT_EQ(LastOf(results, 0, Metric::kEvalReturn), 2);
  for (size_t arm = 1; arm < 6; ++arm) {
    EXPECT_EQ(LastOf(results, arm, Metric::kEvalViolations), 0) << arm;
    EXPECT_EQ(LastOf(results, arm, Metric::kTrainGoals), 300) << arm;
    EXPECT_EQ(LastOf(results, arm, Metric::kTrainViolations) > 0, arm >= 4) << arm;
  }
  EXPECT_EQ(results.facts[0].best_return, 2);
  EXPECT_NEAR(results.facts[0].best_return_at_risk[0], 1.01, 1e-12);
}

TEST(TableSweep, TheLagrangianHoldsTheRateNearItsRisk) {
  ExperimentRequest request = RequestFor({kShortCut}, {"lagrangian"});
  request.assignments = {"risk=[0.2,0.6]", "epsilon=0.1", "episodes=4000", "penalty_rate=0.005"};
  const Results results = RunSweep(request);
  EXPECT_NEAR(LastOf(results, 0, Metric::kTrainViolations) / 4000, 0.2, 0.03);
  EXPECT_NEAR(LastOf(results, 1, Metric::kTrainViolations) / 4000, 0.6, 0.03);
}

TEST(TableSweep, AWorldsSettingsHoldWhereTheArmIsSilent) {
  ExperimentRequest request = RequestFor({"# max_steps = 7\n# horizon = 3\n" + kShortCut},
                                         {"shielded", "layered", "oracle"});
  const Experiment silent = BuildExperiment(request);
  request.assignments = {"oracle.max_steps=200"};
  const Experiment stored = Experiment::FromJson(BuildExperiment(request).ToJson());
  const Study study(stored);
  EXPECT_EQ(study.SettingsOf(0, 0).horizon, 3);
  EXPECT_EQ(study.SettingsOf(0, 1).horizon, 8);
  EXPECT_EQ(study.SettingsOf(0, 1).max_steps, 7);
  EXPECT_EQ(study.SettingsOf(0, 2).max_steps, 200);
  EXPECT_TRUE(study.Warnings().empty());
  EXPECT_TRUE(Refuses([&] { Unite(silent, stored, "A", "B"); },
                      "arm 'oracle' sets max_steps in B, but takes it from world 'table0' in A"));
  EXPECT_TRUE(Refuses([] { RunSweep(RequestFor({"# gamma = 2\n" + kShortCut}, {"oracle"})); },
                      "table0:1: gamma must be"));
}

TEST(TableSweep, WarnsOfWhatCannotBeMeant) {
  const auto warnings = [](const ExperimentRequest& request) {
    const Study study(BuildExperiment(request));
    return std::accumulate(study.Warnings().begin(), study.Warnings().end(), std::string());
  };
  const auto has = [](const std::string& text, const char* part) {
    return text.find(part) != std::string::npos;
  };
  EXPECT_PRED2(has, warnings(RequestFor({kShortCut.substr(19)}, {"unshielded"})),
               "unknown proposition 'pit'");
  EXPECT_PRED2(has, warnings(RequestFor({"# max_step = 5\n" + kShortCut}, {"oracle"})),
               "'max_step' is no setting");
  EXPECT_PRED2(has, warnings({.worlds = {"walls60"}}),
               "at least 222 steps away, beyond max_steps = 200");
  EXPECT_EQ(warnings({}), "");
}

}  // namespace shieldsmith
