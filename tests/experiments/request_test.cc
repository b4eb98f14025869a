#include "experiments/request.h"

#include "experiments/arms.h"
#include "tests/support.h"

namespace shieldsmith {
namespace {

using ArmNames = std::vector<std::string>;

Experiment Resumed(const Experiment& stored, const ExperimentRequest& request) {
  return Unite(stored, BuildExperiment(request, &stored), "the file", "this sweep");
}

ArmNames ArmNamesOf(const Experiment& experiment) {
  ArmNames names;
  for (const Arm& arm : experiment.arms) names.push_back(arm.name);
  return names;
}

ExperimentRequest RandomRequest(Dice& dice) {
  const auto pick = [&](const std::vector<std::string>& words) {
    return words[dice.Below(words.size())];
  };
  ExperimentRequest request;
  if (dice.OneIn(2)) request.worlds = {pick({"zigzag1", "walls1"})};
  if (dice.OneIn(3)) request.arms = {pick({"shielded", "oracle"}), pick({"layered", "shielded"})};
  if (dice.OneIn(2)) request.seeds = 1 + dice.Below(4);
  if (dice.OneIn(2)) request.first_seed = dice.Below(8);
  for (uint32_t count = dice.Below(4); count > 0; --count) {
    request.assignments.push_back(pick({"", "", "shielded.", "layered."}));
    request.assignments.back() += pick({"horizon=[1,2]", "horizon=[2,4]", "horizon=3", "alpha=0.1",
                                        "alpha=[0.50]", "spec=[G !pit, G !\"a:b\"]"});
  }
  return request;
}

}  // namespace

TEST(Request, ASecondTimeItAddsNothingWhateverTheFileHeld) {
  Dice dice(0);
  int repeated = 0;
  for (int history = 0; history < 150; ++history) {
    std::optional<Experiment> file;
    for (int command = 0; command < 3; ++command) {
      ExperimentRequest request = RandomRequest(dice);
      if (!file) request.worlds = {"zigzag1"};
      try {
        file = file ? Resumed(*file, request) : BuildExperiment(request);
      } catch (const InputError&) {
        continue;  // it names an arm that is not there, or contradicts the file
      }
      ASSERT_TRUE(Resumed(*file, request) == *file) << testing::PrintToString(request.assignments);
      ++repeated;
    }
  }
  EXPECT_GT(repeated, 250);
}

TEST(Request, AGridGrowsByItsNewValues) {
  const Experiment stored = BuildExperiment(
      {.arms = {"oracle"}, .assignments = {"gamma=0.5", "horizon=[1]", "alpha=[0.2]"}});
  const Experiment longer = Resumed(stored, {.assignments = {"horizon=[1,2]"}});
  EXPECT_EQ(ArmNamesOf(longer),
            (ArmNames{"oracle:horizon=1:alpha=0.2", "oracle:alpha=0.2:horizon=2"}));
  EXPECT_EQ(longer.arms[1].settings.gamma, 0.5);
  EXPECT_EQ(longer.arms[1].settings.horizon, 2);
  EXPECT_TRUE(
      Refuses([&] { Resumed(stored, {.assignments = {"horizon=2"}}); }, "is 1 in the file"));
}

TEST(Request, AGridOverOneArmLeavesItsOtherGridsAlone) {
  Experiment file = BuildExperiment({.arms = {"oracle"}});
  file = Resumed(file, {.assignments = {"oracle.horizon=[1]"}});
  file = Resumed(file, {.assignments = {"oracle.alpha=[0.2]"}});
  EXPECT_EQ(ArmNamesOf(file), (ArmNames{"oracle", "oracle:horizon=1", "oracle:alpha=0.2"}));
}

TEST(Request, WhatIsLeftOpenComesFromTheFile) {
  Experiment stored = BuildExperiment({.worlds = {"walls1"},
                                       .arms = {"shielded"},
                                       .seeds = 2,
                                       .first_seed = 5,
                                       .episodes = 7,
                                       .assignments = {"alpha=0.3"}});
  stored.worlds[0].name = "mine";
  EXPECT_TRUE(BuildExperiment({}, &stored) == stored);
  EXPECT_TRUE(BuildExperiment({.worlds = {"mine"}, .arms = {"shielded"}}, &stored) == stored);
  EXPECT_EQ(Resumed(stored, {.seeds = 3}).seeds, (std::vector<uint64_t>{5, 6, 7}));
  EXPECT_EQ(Resumed(stored, {.first_seed = 9}).seeds, (std::vector<uint64_t>{5, 6, 9, 10}));
}

TEST(Request, AllRunsOfAPartAreFoundAsEachOneIs) {
  const Experiment part = BuildExperiment({.worlds = {"walls2", "zigzag1"},
                                           .arms = {"layered", "unshielded"},
                                           .seeds = 2,
                                           .first_seed = 3});
  const Experiment whole = BuildExperiment({});
  const std::vector<size_t> runs = whole.IndicesOfRunsIn(part);
  ASSERT_EQ(runs.size(), 8);
  for (size_t run = 0; run < runs.size(); ++run) {
    EXPECT_EQ(runs[run], whole.IndexOfRunIn(part, run));
  }
}

TEST(GridName, OnlyAKeyStartsACoordinate) {
  const std::string name = R"(a:2=1:spec=G !"x:y":epsilon_floor=0)";
  const GridName parsed = GridName::Parse(name);
  EXPECT_EQ(parsed.stem, "a:2=1");
  EXPECT_EQ(parsed.coordinates.size(), 2);
  EXPECT_EQ(parsed.ToString(), name);
}

}  // namespace shieldsmith
