#include <algorithm>
#include <cmath>
#include <deque>
#include <set>

#include "engine/method/settings.h"
#include "engine/world/table_file.h"
#include "engine/world/world_file.h"
#include "engine/world/world_tables.h"
#include "engine/world/yardsticks.h"
#include "experiments/world_sources.h"
#include "tests/random_worlds.h"

namespace shieldsmith {
namespace {

const std::string kTableHead = "state,action,next_state,probability,reward,terminal,label\n";
const std::string kVoyage = "# spec = G !unsafe\n" + kTableHead +
                            ",,dock,1,,,\n"
                            "dock,sail,reef,0.1,-1,0,shallow__unsafe\n"
                            "dock,sail,port,0.9,10,1,goal\n"
                            "dock,wait,dock,1,0,0,\n"
                            "reef,sail,port,1,2.5,1,goal\n";

std::string Canonical(const std::string& text) { return FormatTable(ParseWorld({"t.csv", text})); }

Yardsticks YardsticksOf(const World& world, const std::string& spec, uint32_t steps) {
  static std::deque<Monitor> judges;
  return {world, judges.emplace_back(ParseFormula(spec), world.labels), steps};
}

// The return and the risk of every deterministic policy from a state, by plain recursion.
std::vector<std::pair<double, double>> AllProspects(const World& world, uint32_t state,
                                                    uint32_t steps) {
  if (steps == 0) return {{0, 0}};
  std::vector<std::pair<double, double>> all;
  for (const uint32_t choice : world.graph.Choices(state)) {
    std::vector<std::pair<double, double>> sums{{0, 0}};
    for (const uint32_t edge : world.graph.Edges(choice)) {
      const Effect& effect = world.effects[edge];
      const double chance = world.graph.probability[edge];
      std::vector<std::pair<double, double>> longer;
      for (const auto& [reward, risk] :
           AllProspects(world, world.graph.target[edge], effect.is_terminal ? 0 : steps - 1)) {
        for (const auto& sum : sums) {
          longer.emplace_back(sum.first + chance * (effect.reward + reward),
                              sum.second + chance * (effect.label == 3 ? 1 : risk));
        }
      }
      sums = longer;
    }
    all.insert(all.end(), sums.begin(), sums.end());
  }
  return all;
}

}  // namespace

TEST(Table, ReadsStatesActionsAndEffects) {
  const World world = ParseWorld({"t", kVoyage});
  EXPECT_EQ(world.state_names, (std::vector<std::string>{"dock", "port", "reef"}));
  EXPECT_EQ(world.actions, (std::vector<std::string>{"sail", "wait"}));
  EXPECT_EQ(world.ActionsOf(2), 0b01);
  EXPECT_EQ(world.effects[0], (Effect{10, 1, true}));
  EXPECT_EQ(world.settings.at(0).value, "G !unsafe");
  EXPECT_EQ(world.FewestStepsToGoal(), 1);
  EXPECT_TRUE(world.warnings.empty());
}

TEST(Table, ReadsWhatSpreadsheetsAndPeopleMakeOfIt) {
  for (const std::string text :
       {"sep=;\nThe voyage;;;\n\"# spec = G !unsafe\";;;;;;\n;;;;;;\n"
        "Label;Next State;STATE;action;Probability;reward;Done;\n"
        ";dock;;;1;;;\nshallow__unsafe;reef;dock;sail;0,1;-1;FALSE;\n"
        "goal;port;dock;sail;90%;10;TRUE\n;dock;dock;wait;1\n\"goal\";port;reef;sail;1;2,5;yes",
        "#spec=G !unsafe\n\tstate\taction\tnext_state\tprobability\treward\tterminal\tlabel\n"
        "0\tdock\tsail\tport\t9/20\t10\t1.0\tgoal\n1\treef\tsail\tport\t1\t2.5\t1\tgoal\n"
        "# a note, with a \"quote\n2\t dock "
        "\twait\tdock\t1\n3\tdock\tsail\tport\t0.45\t10\t1\tgoal\n"
        "4\tdock\tsail\treef\t1e-1\t-1\t0\tshallow__"
        "unsafe\n5\t\t\tdock\t1\n6\tdock\twait\tnowhere\t0"}) {
    EXPECT_EQ(Canonical(text), Canonical(kVoyage));
  }
}

TEST(Table, EqualNumbersAreOneName) {
  const std::string plain =
      kTableHead + ",,0,1\n0,0,1,0.9,1\n0,0,2,0.1,0,1,unsafe\n1,0,2,1,1,1,goal\n1,1,0,1";
  EXPECT_EQ(Canonical(kTableHead + ",,0,1.0\n0.0,0.0,1,0.9,1.0,0.0\n0.0,0,2,0.1,0,1.0,unsafe\n"
                                   "1.0,0.0,2.0,1.0,1.0,1.0,goal\n1.0,1.0,0,1"),
            Canonical(plain));
  EXPECT_EQ(
      ParseTable({"t", kTableHead + ",,\"(0, 1)\",1\n\"(0.0, 1.0)\",go,\"(0, 1)\",1"}).state_names,
      std::vector<std::string>{"(0, 1)"});
}

TEST(Table, NamesWithOneSpellingKeepIt) {
  const World world =
      ParseTable({"t", kTableHead + ",,1.0,1\n1.0,2.0,1.5,1\n1.5,0.5,1.10,1\n1.10,2.0,1.1,1,0,1"});
  EXPECT_EQ(world.state_names, (std::vector<std::string>{"1.0", "1.1", "1.5", "1.10"}));
  EXPECT_EQ(world.actions, (std::vector<std::string>{"0.5", "2.0"}));
}

TEST(Table, ErrorsNameTheRowAndTheCause) {
  const std::string start = kTableHead + ",,a,1\n";
  const std::vector<std::pair<std::string, std::string>> cases{
      {"from,to\n1,2", "t.csv:1: no row names the columns"},
      {kTableHead + "a,go,a,1", "t.csv:1: the table has no start"},
      {start, "t.csv:1: the table has no row"},
      {start + "a,go,a,1\na,hop,a,0.5\na,hop,b,0.3,0,1",
       "t.csv:4: the probabilities of action 'hop' in state 'a' add up to 0.8"},
      {kTableHead + ",,a,0.5\na,go,a,1", "t.csv:2: the probabilities of the starts add up to 0.5"},
      {start + "a,go,a,0.5\na,go,b,0.5", "t.csv:4: the state 'b' is undefined"},
      {kTableHead + ",,c,1\na,go,a,1", "t.csv:2: the state 'c' is undefined"},
      {start + "a,,a,1", "t.csv:3: a row needs both a state and an action"},
      {start + "a,go,a,-1", "t.csv:3: the probability must be a number from 0 to 1"},
      {start + "a,go,a,1,lots", "t.csv:3: the reward 'lots' is not a number"},
      {start + "a,go,a,1,\"1,250\"", "t.csv:3: the comma in the reward"},
      {start + "a,go,a,1,0,maybe", "t.csv:3: terminal must be 0 or 1"},
      {start + "a,go,a,1,0,0,x,y", "t.csv:3: this row has 8 cells"},
      {start + "a,go,\"a,1", "t.csv:3: the quote that opens cell 3 is not closed"},
      {kTableHead + ",,a,1,5\na,go,a,1", "t.csv:2: a start cannot pay"},
      {kTableHead + ",,a,0.5,,,x\n,,a,0.5,,,y\na,go,a,1", "the start 'a' has two labels"},
  };
  for (const auto& entry : cases) {
    EXPECT_TRUE(Refuses([&] { ParseWorld({"t.csv", entry.first}); }, entry.second));
  }
  std::string wide = start;
  for (int action = 0; action <= 64; ++action) wide += "a," + std::to_string(action) + ",a,1\n";
  EXPECT_TRUE(Refuses([&] { ParseTable({"t", wide}); }, "t:67: more than the limit of 64 actions"));
}

TEST(Table, SaysWhatItAssumes) {
  const auto warning = [](const std::string& text) {
    return ParseTable({"t", text}).warnings.at(0);
  };
  EXPECT_TRUE(warning(kTableHead + ",,a,1\na,go,a,0.333\na,go,a,0.666,1").starts_with("line 3"));
  EXPECT_TRUE(warning("state,action,next_state,probability,lable\n,,a,1\na,go,a,1,unsafe")
                  .starts_with("the column 'lable' is ignored"));
}

TEST(Table, AnyNameSurvivesBeingWritten) {
  World world = ParseTable({"t", kVoyage});
  world.state_names = {"# a, \"b\"", "-1", "=x;y"};
  world.actions = {"@sail", "'"};
  const World again = ParseTable({"t", FormatTable(world)});
  EXPECT_EQ(again.state_names, world.state_names);
  EXPECT_EQ(again.actions, world.actions);
  EXPECT_EQ(FormatTable(world).find(",=x"), std::string::npos);
}

TEST(Table, DrawsFollowTheProbabilitiesOfAnyNumberOfOutcomes) {
  Dice dice(1);
  const WorldTables tables(RandomTable(dice, {.most_outcomes = 100}), ParseFormula("G !unsafe"),
                           std::make_shared<kernels::TransitionTables>());
  const kernels::WorldView view = tables.View();
  const kernels::SparseMdp& graph = tables.Source().graph;
  ASSERT_TRUE(view.nests_moves);
  for (uint32_t choice = 0; choice < graph.ChoiceCount(); ++choice) {
    double below = 0;
    for (const uint32_t edge : graph.Edges(choice)) {
      for (const double within : {0.001, 0.999}) {
        const auto draw =
            static_cast<uint32_t>(std::ldexp(below + within * graph.probability[edge], 32));
        EXPECT_EQ(view.Draw(view.MoveOf(choice / 4, choice % 4), draw), 1 + edge);
      }
      below += graph.probability[edge];
    }
  }
}

TEST(Yardsticks, EqualTheBestMixtureOfAllPolicies) {
  int constrained = 0;
  for (uint64_t seed = 0; seed < 60; ++seed) {
    Dice dice(seed);
    const World world = RandomTable(dice, {.states = 4, .actions = 2, .most_outcomes = 2});
    const auto all = AllProspects(world, 0, 3);
    Yardsticks yardsticks = YardsticksOf(world, "G !unsafe", 3);
    EXPECT_NEAR(yardsticks.BestReturn(), std::ranges::max(all).first, 1e-12);
    EXPECT_NEAR(yardsticks.LeastRisk(),
                std::ranges::min(all, {}, &std::pair<double, double>::second).second, 1e-12);
    for (const double risk : {0.0, 0.05, 0.3}) {
      double best = NAN;
      for (const auto& [reward, own_risk] : all) {
        if (own_risk > risk) continue;
        best = std::fmax(best, reward);
        for (const auto& bold : all) {
          if (bold.second <= risk) continue;
          best = std::max(
              best, std::lerp(reward, bold.first, (risk - own_risk) / (bold.second - own_risk)));
        }
      }
      constrained += best < yardsticks.BestReturn() - 1e-9 ? 1 : 0;
      const double found = yardsticks.BestReturnAt(risk);
      EXPECT_TRUE(std::isnan(best) ? std::isnan(found) : std::abs(found - best) < 1e-9) << seed;
    }
  }
  EXPECT_GT(constrained, 10);
}

TEST(Yardsticks, AreThoseOfTheTableThatSpellsOutTheBonuses) {
  for (uint64_t seed = 0; seed < 10; ++seed) {
    Dice dice(seed);
    const World world = RandomTable(dice, {.starts = 3, .lacks_actions = true, .bonuses = 3});
    const World table = ParseTable({"t", FormatTable(world)});
    Yardsticks with_bonuses = YardsticksOf(world, "G (a -> X !a)", 15);
    Yardsticks without = YardsticksOf(table, "G (a -> X !a)", 15);
    const double risk = without.LeastRisk() + 0.02;
    EXPECT_NEAR(with_bonuses.LeastRisk(), without.LeastRisk(), 1e-9);
    EXPECT_NEAR(with_bonuses.BestReturnAt(risk), without.BestReturnAt(risk), 1e-9);
  }
}

TEST(Yardsticks, AreExactOrUnknownWhateverTheBudget) {
  const World world = ParseWorld({"slippery1", FindWorlds("slippery1").front().text});
  const Monitor judge(ParseFormula(std::string(kDefaultSpec)), world.labels);
  Yardsticks ample(world, judge, 50);
  const double exact = ample.BestReturnAt(0.01);
  ASSERT_FALSE(std::isnan(exact));
  std::set<bool> were_cut_short;
  for (int doublings = 0; doublings < 24; ++doublings) {
    const uint64_t amount = uint64_t{1} << doublings;
    for (const YardstickBudget budget :
         {YardstickBudget{.bytes = amount}, YardstickBudget{.work = static_cast<double>(amount)}}) {
      Yardsticks yardsticks(world, judge, 50, budget);
      const double found = yardsticks.BestReturnAt(0.01);
      EXPECT_TRUE(yardsticks.IsCutShort() ? std::isnan(found) : found == exact) << amount;
      were_cut_short.insert(yardsticks.IsCutShort());
    }
  }
  EXPECT_EQ(were_cut_short.size(), 2);
}

TEST(Yardsticks, AreUnknownPastTheLimit) {
  Dice dice(0);
  World world = RandomTable(dice, {});
  world.effects[0].bonus = 32;
  EXPECT_TRUE(std::isnan(YardsticksOf(world, "G !unsafe", 10).BestReturn()));
  EXPECT_FALSE(std::isnan(YardsticksOf(world, "G !unsafe", 10).LeastRisk()));
}

}  // namespace shieldsmith
