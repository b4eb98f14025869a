#include "experiments/draft.h"

#include "engine/sweep/study.h"
#include "experiments/request.h"
#include "tests/support.h"

namespace shieldsmith {
namespace {

Experiment FromToml(const std::string& text) {
  Draft draft;
  draft.ReadToml({"e", text}, {});
  return std::move(draft).Finish();
}

}  // namespace

TEST(Draft, TheDefaultIsThePapersSweep) {
  const Experiment paper = BuildExperiment({});
  EXPECT_EQ(paper.RunCount(), 24 * 3 * 30);
  EXPECT_EQ(paper.iterations * paper.episodes, 30'000);
  EXPECT_TRUE(Experiment::FromJson(paper.ToJson()) == paper);
}

TEST(Draft, TheExperimentFilesLoad) {
  const std::filesystem::path folder = SHIELDSMITH_SOURCE_DIR "/experiments";
  EXPECT_EQ(BuildExperiment({.file = folder / "ablation.toml"}).arms.size(), 14);
  EXPECT_EQ(BuildExperiment({.file = folder / "hard.toml"}).worlds.size(), 9);
}

TEST(Draft, ListsExpandIntoNamedArms) {
  const Experiment grid = FromToml(
      "[arm.deep]\nbase = 'shielded'\nlambda = [0.9, 1]\nhorizon = [1, 2, 4]\nalpha = 0.2");
  ASSERT_EQ(grid.arms.size(), 6);
  EXPECT_EQ(grid.arms[4].name, "deep:lambda=1:horizon=2");
  EXPECT_EQ(grid.arms[4].settings,
            (ArmSettings{.model = ModelKind::kIoAlergia, .horizon = 2, .lambda = 1, .alpha = 0.2}));
  EXPECT_EQ(
      FromToml("arms = ['x:horizon=2']\n[arm.x]\nmodel = 'oracle'\nhorizon = [1, 2]").arms.size(),
      1);
}

TEST(Draft, AssignmentsReachAllArmsOrOne) {
  const Experiment experiment = BuildExperiment(
      {.arms = {"shielded", "layered"},
       .seeds = 2,
       .first_seed = 7,
       .assignments = {"alpha=0.5", "layered.spec=[G !pit, G (a -> F[1,2] c)]", "episodes = 9"}});
  ASSERT_EQ(experiment.arms.size(), 3);
  EXPECT_EQ(experiment.arms[0].settings.alpha, 0.5);
  EXPECT_EQ(experiment.arms[2].settings.spec, "G (a -> F[1,2] c)");
  EXPECT_EQ(experiment.seeds, (std::vector<uint64_t>{7, 8}));
  EXPECT_EQ(experiment.episodes, 9);
}

TEST(Draft, OnlyTheDotsOfAKeyAreLimited) {
  const auto repeated = [](const std::string& part) {
    std::string text;
    for (int i = 0; i < 100'000; ++i) text += part;
    return text;
  };
  for (const std::string& line : {repeated("a.") + "a = 1", "[" + repeated(R"("\",".)") + "a]"}) {
    EXPECT_TRUE(Refuses([&] { FromToml("\n" + line); }, "e:2: a key has more than the limit"));
  }
  std::string grid = "[arm.shielded]  # " + repeated(".") + "\nalpha = [0.5";
  for (int i = 10; i < 49; ++i) grid += ", 0." + std::to_string(i);
  EXPECT_EQ(FromToml(grid + "]").arms.size(), 40);
}

TEST(Draft, ErrorsNameTheLineAndTheCause) {
  const std::vector<std::pair<std::string, std::string>> cases{
      {"seeds = 3\nseed = 3", "e:2: unknown key 'seed'"},
      {"\nseeds = -3", "e:2: seeds must be a whole number from 1"},
      {"\nseeds = ", "e:2: "},
      {"worlds = ['maze']", "e:1: the world 'maze' is no file"},
      {"arms = ['safe']", "e:1: unknown arm 'safe'"},
      {"arms = []", "e:1: the list is empty"},
      {"[arm.x]\nhorizon = 2", "e:1: the arm 'x' needs a model"},
      {"[arm.x]\nbase = 'y'", "e:2: unknown arm 'y'"},
      {"[arm.layered]\nlambda = [0.5, 2]", "e:2: lambda must be a number from 0 to 1"},
      {"[arm.layered]\nhorizont = 2", "e:2: unknown setting 'horizont'"},
      {"[arm.layered]\nspec = 'F goal'", "e:2: column 1"},
      {"seeds = 999999", "over the limit of 1000000 runs"},
      {"episodes = 9999999", "over IOAlergia's limit"},
  };
  for (const auto& entry : cases) {
    EXPECT_TRUE(Refuses([&] { Study{FromToml(entry.first)}; }, entry.second));
  }
}

TEST(Draft, AnArmKnowsWhichKeysWereSet) {
  using Keys = std::set<std::string>;
  const Experiment flags = BuildExperiment(
      {.arms = {"unshielded", "shielded"}, .assignments = {"shielded.gamma=[0.9]", "alpha=0.1"}});
  EXPECT_EQ(flags.arms[0].explicit_keys, Keys{"alpha"});
  EXPECT_EQ(flags.arms[1].explicit_keys, (Keys{"alpha", "gamma"}));
  EXPECT_EQ(FromToml("[arm.x]\nbase = 'shielded'\nhorizon = 1").arms[0].explicit_keys,
            Keys{"horizon"});
}

}  // namespace shieldsmith
