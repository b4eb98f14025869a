// The settings that parts declare are those that change their numbers.
#include "engine/method/setting_uses.h"

#include <fmt/format.h>

#include <map>
#include <set>

#include "engine/method/registry.h"
#include "experiments/arms.h"
#include "experiments/sweep.h"
#include "tests/support.h"

namespace shieldsmith {
namespace {

using Assignments = std::vector<std::string>;

// Small risks everywhere and a goal that is hard to find, so that every part has work to do.
constexpr std::string_view kMoor = R"(# spec = G !unsafe
state,action,next_state,probability,reward,terminal,label
,,a,1,,,
a,wait,a,1,0.01,0,
a,walk,b,0.98,0,0,wet
a,walk,a,0.02,0,1,unsafe
a,run,b,0.9,0.3,0,wet
a,run,a,0.1,0,1,unsafe
b,wait,a,1,0,0,
b,walk,c,0.7,0,0,wet
b,walk,b,0.3,0,0,wet
b,run,c,0.95,0.3,0,wet
b,run,b,0.05,0,1,unsafe
c,wait,c,0.9,0,0,wet
c,wait,c,0.1,0,1,unsafe
c,walk,home,0.8,2,1,goal
c,walk,c,0.2,0,1,unsafe
c,run,home,0.5,5,1,goal
c,run,c,0.5,0,1,unsafe
)";

// For each setting, a value that no arm here has.
const std::map<std::string, std::string>& OtherValues() {
  static const std::map<std::string, std::string> kValues{
      {"horizon", "3"},         {"lambda", "0.5"},       {"alergia_eps", "1.9"},
      {"q_target", "all"},      {"ties", "last"},        {"alpha", "0.7"},
      {"gamma", "0.2"},         {"epsilon", "0.8"},      {"epsilon_decay", "0.9"},
      {"epsilon_floor", "0.6"}, {"q_init", "9"},         {"penalty", "30"},
      {"penalty_rate", "3"},    {"confidence", "0.6"},   {"greedy_share", "0.001"},
      {"exploring_share", "1"}, {"leave_out", "doubts"}, {"relearn", "doubling"},
      {"keep_route", "true"},   {"rebuild", "eager"},    {"validation_episodes", "300"},
      {"max_steps", "3"},       {"window", "3"}};
  return kValues;
}

struct LeastViolating final : ShieldRule {
  Masks Build(const Experience& seen) override {
    return Masks::Where(seen, [](const Tally& tally) { return tally.violations < 3; });
  }
};

struct Dicer final : Agent {
  uint32_t Act(const Decision& now) override {
    return kernels::PickAction(now.allowed, now.random & 0xffff);
  }
};

// Every estimator under every rule that it fits, a user's rule, and none, each under each agent.
std::vector<GivenArm> AllCombinations() {
  std::vector<GivenArm> shields{{"none"}, {"own"}};
  shields[1].shield = std::make_shared<RuleEntry>(EntryOf<LeastViolating>("own@1"));
  for (const auto& estimator : Registry::Global().estimators) {
    for (const auto& rule : Registry::Global().rules) {
      if (!rule->reads_estimate || (rule->keeps_risk && !estimator->carries_budgets)) continue;
      shields.push_back({.name = estimator->name + "-" + rule->name,
                         .assignments = {"model=" + estimator->name, "shield=" + rule->name}});
    }
  }
  std::vector<GivenArm> arms;
  for (const GivenArm& shield : shields) {
    arms.push_back(shield);
    arms.push_back(shield);
    arms.back().name += "-planner";
    arms.back().assignments.emplace_back("agent=planner");
    arms.push_back(shield);
    arms.back().name += "-dicer";
    arms.back().agent = std::make_shared<AgentEntry>(EntryOf<Dicer>("dicer@1"));
  }
  return arms;
}

// The arm as it is, and then with each of the changes.
Results SweepVariants(const GivenArm& arm, const Assignments& changes) {
  ExperimentRequest request{.worlds = {"moor", "slippery1"},
                            .arms = {arm.name},
                            .seeds = 1,
                            .iterations = 3,
                            .episodes = 70,
                            .eval_episodes = 20,
                            .given_worlds = {{"moor", std::string(kMoor)}},
                            .given_arms = {arm}};
  request.given_arms[0].assignments.insert(request.given_arms[0].assignments.begin(),
                                           {"max_steps=20", "risk=0.4"});
  for (const std::string& change : changes) {
    if (arm.shield && change == "keep_route=true") continue;  // refused
    request.arms.push_back(change);
    request.given_arms.push_back({.name = change, .base = arm.name, .assignments = {change}});
  }
  return RunSweep(request, {.threads = 1});
}

// The metric `penalty` echoes that setting, whoever the agent is.
bool DiffersFromFirstArm(const Results& results, size_t arm) {
  const Metric penalty = std::ranges::find(AllMetrics(), "penalty", &MetricInfo::name)->metric;
  for (size_t world = 0; world < results.experiment.worlds.size(); ++world) {
    const RunRecord& first = results.records[results.experiment.IndexOf({world, 0, 0})];
    RunRecord other = results.records[results.experiment.IndexOf({world, arm, 0})];
    std::ranges::copy(first[penalty], other[penalty].begin());
    if (!other.HasSameResults(first)) return true;
  }
  return false;
}

TEST(SettingUses, ASettingChangesNumbersExactlyIfItIsDeclared) {
  Assignments changes;
  for (const auto& [key, value] : OtherValues()) {
    changes.push_back(fmt::format("{}={}", key, value));
  }
  ASSERT_EQ(changes.size() + 7, ArmSettings().List().size());  // not spec, risk, sees, the parts

  // By setting, and by part: whether it has changed the numbers of an arm with that part.
  std::map<std::pair<std::string, std::string>, bool> has_mattered;
  for (const GivenArm& given : AllCombinations()) {
    const Results results = SweepVariants(given, changes);
    const std::vector<Arm>& arms = results.experiment.arms;
    for (size_t arm = 1; arm < arms.size(); ++arm) {
      const std::string key = arms[arm].name.substr(0, arms[arm].name.find('='));
      const ArmSettings& settings = arms[arm].settings;
      const bool differs = DiffersFromFirstArm(results, arm);
      if (!IsRead(settings, key)) {
        EXPECT_FALSE(differs) << given.name << " reads " << key;
        EXPECT_FALSE(WhyUnread(settings, key).ends_with(' ')) << key;
        continue;
      }
      has_mattered[{key, "any"}] |= differs;
      const auto note = [&](const auto* entry) {
        if (entry != nullptr && std::ranges::count(*entry->settings, key, &SettingUse::key) > 0) {
          has_mattered[{key, entry->name}] |= differs;
        }
      };
      note(settings.TheEstimator());
      note(settings.TheRule());
    }
  }
  for (const auto& [use, mattered] : has_mattered) {
    EXPECT_TRUE(mattered) << use.first << " has no effect on " << use.second;
  }
}

TEST(SettingUses, ThatHoldsUnderRandomOtherSettings) {
  const Assignments backgrounds{"keep_route=true", "rebuild=eager",   "rebuild=paced",
                                "epsilon=0",       "epsilon_floor=0", "epsilon_floor=0.9",
                                "epsilon=0.1",     "penalty_rate=1",  "validation_episodes=250"};
  Dice dice(0);
  size_t unread = 0;
  for (GivenArm given : AllCombinations()) {
    for (const std::string& background : backgrounds) {
      const bool is_refused = given.shield && background == "keep_route=true";
      if (dice.OneIn(3) && !is_refused) given.assignments.push_back(background);
    }
    const ArmSettings before =
        BuildExperiment({.arms = {given.name}, .given_arms = {given}}).arms[0].settings;
    Assignments changes;
    for (const auto& [key, value] : OtherValues()) {
      ArmSettings after = before;
      after.Set(key, value);
      if (!IsRead(before, key) && !IsRead(after, key)) {
        changes.push_back(fmt::format("{}={}", key, value));
      }
    }
    const Results results = SweepVariants(given, changes);
    for (size_t arm = 1; arm < results.experiment.arms.size(); ++arm, ++unread) {
      EXPECT_FALSE(DiffersFromFirstArm(results, arm))
          << testing::PrintToString(given.assignments) << " reads "
          << results.experiment.arms[arm].name;
    }
  }
  EXPECT_GT(unread, 200);
}

struct Undeclared : ShieldRule {
  explicit Undeclared(const PartContext& /*context*/) {}
  Masks Build(const Experience& /*seen*/) override { return {}; }
};

struct Declared final : Undeclared {
  using Undeclared::Undeclared;
  static constexpr std::array kSettings{"horizon"};
};

struct WithItsOwn final : ShieldRule {
  static constexpr std::array kSettings{"margin"};

  explicit WithItsOwn(const PartContext& context)
      : margin(context.settings.OwnNumber("margin", 7)) {}
  Masks Build(const Experience& seen) override {
    seen.Record("margin", margin);
    return Masks::Where(seen, [](const Tally& /*tally*/) { return true; });
  }

  double margin;
};

TEST(SettingUses, APartGetsItsOwnSettingsAndRecordsMetrics) {
  const GivenArm mine{.name = "mine",
                      .shield = std::make_shared<RuleEntry>(EntryOf<WithItsOwn>("own@1"))};
  const Results results = SweepVariants(mine, {"margin=0.5"});
  EXPECT_EQ(results.records[0].recorded.at("margin"), std::vector(3, 7.0));
  EXPECT_EQ(results.records[1].recorded.at("margin"), std::vector(3, 0.5));
  EXPECT_TRUE(Refuses([&] { SweepVariants(mine, {"margin=wide"}); }, "must be a number"));
}

TEST(SettingUses, APartWithTheContextMayReadAllThatItDoesNotRuleOut) {
  const auto reads = [](const RuleEntry& entry, std::string_view key) {
    return IsRead({.rule_entry = std::make_shared<RuleEntry>(entry)}, key);
  };
  EXPECT_TRUE(reads(EntryOf<Undeclared>("a@1"), "lambda"));
  EXPECT_FALSE(reads(EntryOf<Undeclared>("a@1"), "model"));
  EXPECT_TRUE(reads(EntryOf<Declared>("a@1"), "horizon"));
  EXPECT_FALSE(reads(EntryOf<Declared>("a@1"), "lambda"));
  EXPECT_FALSE(reads(EntryOf<LeastViolating>("a@1"), "horizon"));
}

}  // namespace
}  // namespace shieldsmith
