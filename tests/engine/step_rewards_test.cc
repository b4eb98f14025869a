#include <string>
#include <vector>

#include "shieldsmith.h"
#include "tests/support.h"

namespace shieldsmith {
namespace {

using Rewards = std::vector<std::vector<double>>;

StepLog LogOfText(const std::string& text, const std::string& columns = "") {
  return ParseStepLog({"log", text}, {}, ParseColumnNames(columns));
}

Rewards RewardsOf(const std::string& text, const std::string& columns = "") {
  const StepLog log = LogOfText(text, columns);
  log.RequireRewards();
  EXPECT_TRUE(log.has_rewards);
  Rewards rewards;
  for (const StepLog::Episode& episode : log.episodes) {
    rewards.emplace_back();
    for (const auto& arrival : episode.arrivals) rewards.back().push_back(arrival.reward);
  }
  return rewards;
}

// The log itself must read.
testing::AssertionResult LacksRewards(const std::string& text, const std::string& cause,
                                      const std::string& columns = "") {
  const StepLog log = LogOfText(text, columns);
  EXPECT_FALSE(log.has_rewards);
  return Refuses([&] { log.RequireRewards(); }, cause);
}

TEST(StepRewards, StandInTheRowOfTheirAction) {
  const Rewards expected{{0, 1, -2.5}};
  for (const std::string last : {"", "0", "nan"}) {
    EXPECT_EQ(RewardsOf("episode,obs,action,reward\n0,a,go,1\n0,b,go,-2.5\n0,c,," + last),
              expected);
  }
  EXPECT_EQ(RewardsOf("s,a,r,sp,d\nx,go,1,y,0\ny,go,-2.5,z,1\n"), expected);
  EXPECT_EQ(RewardsOf("state,action,r,next_state,done\nx,go,1,y,0\ny,go,-2.5,z,1\n"), expected);
  EXPECT_EQ(RewardsOf("episode;obs;action;reward\n0;a;go;[1.]\n0;b;go;-2,5\n0;c\n"), expected);
  EXPECT_EQ(RewardsOf(R"({"eps_id": 0, "obs": 1, "actions": 0, "rewards": [1.0], "new_obs": 2}
{"eps_id": 0, "obs": 2, "actions": 0, "prev_rewards": 1, "rewards": -2.5, "new_obs": 3})"),
            expected);
}

TEST(StepRewards, FollowTheirRowsIntoOrder) {
  EXPECT_EQ(RewardsOf("episode,t,obs,action,reward\n1,1,b,,\n0,1,b,go,2\n1,0,a,go,3\n0,2,c,,\n"
                      "0,0,a,go,1\n"),
            (Rewards{{0, 1, 2}, {0, 3}}));
}

TEST(StepRewards, ArePaidOnArrivalIfNoFirstRowHasOne) {
  EXPECT_EQ(RewardsOf("episode,obs,action,reward\n0,a,go,\n0,b,go,1\n0,c,,2\n"),
            (Rewards{{0, 1, 2}}));
  EXPECT_TRUE(LacksRewards("episode,obs,action,reward\n0,a,go,0\n0,b,go,1\n0,c,,2\n",
                           "log:4: this row has a reward, but no step follows it"));
  EXPECT_TRUE(LacksRewards("episode,obs,action,reward\n0,a,go,\n0,b,go,1\n0,c,,\n",
                           "log:2: this row has no reward"));
}

TEST(StepRewards, TakeTheColumnThatIsMeant) {
  const std::string rows = "\n0,a,go,1,2\n0,b\n";
  EXPECT_EQ(RewardsOf("episode,obs,action,r,reward" + rows), (Rewards{{0, 2}}));
  EXPECT_EQ(RewardsOf("episode,obs,action,pay,reward" + rows, "reward=pay"), (Rewards{{0, 1}}));
  EXPECT_TRUE(LacksRewards("episode,obs,action,reward_1,reward_2" + rows, "log:1: the columns"));
  EXPECT_TRUE(LacksRewards("episode,obs,action,x,y" + rows, "--columns reward=NAME"));
  EXPECT_TRUE(LacksRewards("episode,obs,action,x,reward" + rows, "no column", "reward="));
  EXPECT_TRUE(LacksRewards("episode,c,action,r\n0,1,go,1\n0,2,,1\n", "no column", "obs=r+c"));
  EXPECT_TRUE(Refuses([] { StepLog().RequireRewards(); }, "--columns reward=NAME"));
}

TEST(StepRewards, KeepTheFirstFaultOfTheFile) {
  const auto with = [](const std::string& cell) {
    return "episode;obs;action;reward\n1;a;go;1\n1;b;go;" + cell + "\n1;c\n0;a;go;junk\n0;b\n";
  };
  EXPECT_TRUE(LacksRewards(with(""), "log:3: this row has no reward"));
  EXPECT_TRUE(LacksRewards(with("1,250"), "log:3: the comma in the reward '1,250'"));
  for (const std::string cell : {"high", "inf", "nan", "1e999", "[1, 2]"}) {
    EXPECT_TRUE(LacksRewards(with(cell), "log:3: the reward '" + cell + "' is not a finite"));
  }
}

}  // namespace
}  // namespace shieldsmith
