#include "engine/parts/risk_estimate.h"

#include "tests/support.h"

namespace shieldsmith {
namespace {

TEST(RiskEstimate, ALeadEndsOnceItCostsMoreThanTheRiskAllows) {
  constexpr uint32_t kWait = 0;
  constexpr uint32_t kGo = 1;
  StepCounts counts(2);
  const uint32_t start = counts.AddState();
  counts.Record(counts.PairOf(start, kWait), start, 1000);
  counts.Record(counts.PairOf(start, kGo), StepCounts::kGoal);
  RiskEstimate estimate(counts, {.risk = 0.01, .steps = 10, .seeks_goal = true});
  estimate.NoteGoal(StepCounts::kGoal);
  for (int episode = 0; episode < 2000; ++episode) {
    counts.RecordStart(start);
    estimate.NoteEpisode();
  }
  const auto open_actions = [&] {
    return estimate.Pose(RiskEstimate::Outlook::kOptimistic).graph.EdgeCount();
  };
  EXPECT_EQ(open_actions(), 2);

  estimate.Review();
  for (int violations = 0; violations < 5; ++violations) {
    EXPECT_EQ(open_actions(), 1);
    EXPECT_EQ(estimate.NoteViolation(counts.PairOf(start, kGo)), violations == 4);
  }
  EXPECT_EQ(open_actions(), 2);
}

}  // namespace
}  // namespace shieldsmith
