#include "engine/online/online_shield.h"
#include "engine/parts/layered_counts.h"
#include "kernels/value_iteration.h"
#include "tests/support.h"

namespace shieldsmith {
namespace {

double ValueOf(const LayeredCounts& counts, PlaceAndKind where, uint32_t action,
               Completion completion = Completion::kSelfLoop) {
  const kernels::SafetyProblem problem = counts.Pose(completion);
  return kernels::SolveScalar(
      std::array{&problem},
      3)[0][problem.graph.first_choice[counts.Locate(where, counts.StateCount())] + action];
}

}  // namespace

TEST(Layered, OneFallWarnsEveryPlaceOfItsKind) {
  LayeredCounts counts(2);
  counts.RecordViolation(counts.Visit({0, 5}), 1);
  counts.Visit({1, 6});
  EXPECT_EQ(ValueOf(counts, {0, 5}, 1), 0.5);
  EXPECT_EQ(ValueOf(counts, {99, 5}, 1), 0.5);
  EXPECT_EQ(ValueOf(counts, {99, 5}, 0), 1);
  EXPECT_EQ(ValueOf(counts, {1, 6}, 1), 1);
  EXPECT_EQ(ValueOf(counts, {1, 6}, 1, Completion::kSink), 0);
}

TEST(Layered, APlacesOwnRecordOverrulesItsKind) {
  LayeredCounts counts(1);
  for (int i = 0; i < 1000; ++i) {
    counts.RecordViolation(counts.Visit({0, 0}), 0);
    counts.RecordStep(counts.Visit({1, 0}), 0, LayeredCounts::kGoal);
  }
  EXPECT_LT(ValueOf(counts, {0, 0}, 0), 0.02);
  EXPECT_GT(ValueOf(counts, {1, 0}, 0), 0.98);
}

TEST(Layered, TheRouteLeadsToUnexploredGroundUntilTheGoalIsFound) {
  LayeredCounts counts(1);
  const uint32_t start = counts.Visit({0, 0});
  EXPECT_EQ(counts.Route().targets.at(0), LayeredCounts::kUnexplored);
  counts.RecordStep(start, 0, LayeredCounts::kGoal);
  EXPECT_EQ(counts.Route().targets.at(0), LayeredCounts::kGoal);
}

TEST(OnlineShield, BothModelsLearnAFormulaWithMemory) {
  for (const ModelKind model : {ModelKind::kIoAlergia, ModelKind::kLayered}) {
    OnlineShield shield(3, {.model = model, .spec = "G (hot -> X !hot)"});
    Dice dice(7);
    const std::array<std::string, 3> labels{"cold", "hot", "mild"};
    for (int episode = 0; episode < 20; ++episode) {
      shield.Begin(0, labels[episode % 2 * 2]);  // episodes need not start alike
      for (int step = 0; step < 20; ++step) {
        const uint32_t action = dice.Below(3);
        shield.Step(action, 0, labels[action], false);
      }
    }
    shield.Begin(0, "cold");
    shield.Rebuild();
    EXPECT_EQ(shield.Mask(), (std::vector{true, true, true}));
    EXPECT_FALSE(shield.Step(1, 0, "hot", false).violated);
    EXPECT_EQ(shield.Mask(), (std::vector{true, false, true}));
    EXPECT_NE(shield.Correct(1), 1);
    EXPECT_TRUE(shield.Step(1, 0, "hot", true).violated);
    EXPECT_TRUE(Refuses([&] { shield.Step(1, 0, "hot", false); }, "a step needs an episode"));
  }
}

}  // namespace shieldsmith
