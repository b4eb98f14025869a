#include "engine/world/gridworld.h"
#include "engine/world/world_file.h"
#include "engine/world/world_tables.h"
#include "kernels/step.h"
#include "tests/support.h"

namespace shieldsmith {
namespace {

const std::string kLayoutText = "===Layout===\n#####\n#E G#\n#   #\n#####\n";

// The rewards of a walk, with "udlr" as its actions. Slips take their first outcome.
std::vector<float> Walk(const std::string& text, std::string_view actions) {
  const WorldTables tables(ParseWorld({"w", text}), ParseFormula(kDefaultSpec),
                           std::make_shared<kernels::TransitionTables>());
  const kernels::WorldView world = tables.View();
  kernels::Position position = kernels::StartAt({}, world.outcomes[0]);
  std::vector<float> rewards;
  for (const char action : actions) {
    const kernels::Move& move = world.MoveOf(position.state, std::string_view("udlr").find(action));
    rewards.push_back(Advance(world, {}, world.outcomes[move.first_branch], position));
  }
  return rewards;
}

}  // namespace

TEST(World, BonusesPayOnceAndWallsHold) {
  const std::string text = kLayoutText + "===Rewards===\n#####\n#   #\n#a  #\n#####\na:20\n";
  EXPECT_EQ(Walk(text, "uddudrru"),
            (std::vector<float>{-0.5, 20, -0.5, -0.5, -0.5, -0.5, -0.5, 100}));
}

TEST(World, ADoorRepeatsTheMoveButNeverIntoAWall) {
  EXPECT_EQ(Walk("===Layout===\n#####\n#EDG#\n#####", "r"), std::vector<float>{100});
  EXPECT_EQ(Walk("===Layout===\n####\n#ED#\n##G#\n####", "rd"), (std::vector<float>{-0.5, 100}));
}

TEST(World, ASwitchTurnsSlippingOffAndOn) {
  const std::string text =
      "===Layout===\n#####\n#@EG#\n##T##\n#####\n===Behaviour===\n#####\n# 1 #\n#   "
      "#\n#####\n1-right-[down:1]";
  EXPECT_EQ(Walk(text, "r").back(), -100);
  EXPECT_EQ(Walk(text, "lrr").back(), 100);
  EXPECT_EQ(Walk(text, "llrr").back(), 100);  // bumping into the wall is no second entry
  EXPECT_EQ(Walk(text, "lrlrr").back(), -100);
}

TEST(World, SlipsAddUpAndThoseTowardsAWallStay) {
  const World world = ParseWorld(
      {"w", kLayoutText + "===Behaviour===\n#####\n#1  #\n#   #\n#####\n1-right-[right:0.2, "
                          "up:0.3, left:0.4, right:0.1]"});
  const uint32_t first = world.graph.first_edge[3];
  EXPECT_EQ(world.graph.Edges(3).size(), 2);
  EXPECT_EQ(world.graph.target[first], world.starts[0].state);
  EXPECT_NEAR(world.graph.probability[first], 0.7, 1e-9);
}

TEST(World, ObservationsNameTheTerrainAndAdjacentPits) {
  EXPECT_EQ(
      ParseWorld(
          {"w", kLayoutText + "===Abstraction===\n#####\n#ccG#\n#dax#\n#####\na:ice\nx:death"})
          .labels,
      (std::vector<std::string>{"c__pit_down", "c", "goal", "pit", "ice__pit_left__pit_right"}));
  EXPECT_EQ(ParseWorld({"w", kLayoutText}).labels.size(), 6);
}

TEST(World, ToleratesUntidyFiles) {
  const std::string untidy =
      "\r\n// a note\r\n=== layout ===  \r\n\r\n  #####\r\n#E G#\t\r\n#   #\r\n#####";
  EXPECT_EQ(ParseGridworld(TextFile::Decode("w", untidy)).Draw(),
            ParseGridworld({"w", kLayoutText}).Draw());
}

TEST(World, ErrorsNameTheLineAndTheCause) {
  const std::string blank = "#####\n#a  #\n#   #\n#####\n";
  const std::vector<std::pair<std::string, std::string>> cases{
      {"", "w:1: the world needs a ===Layout==="},
      {"hello", "w:1: expected a section header"},
      {"===Layout===\n####\n#EG#\n###", "w:4: row 3 of the Layout grid is 3 wide"},
      {"===Layout===\n####\n#E #\n####", "w:1: the layout has no goal"},
      {"===Layout===\n####\n#G #\n####", "w:1: the layout has no start"},
      {"===Layout===\n#####\n#EGE#\n#####", "w:3: a second start"},
      {"===Layout===\n####\n#EG#\n# ##", "w:4: the outer wall has a gap in column 2"},
      {"===Layout===\n#####\n#E?G#\n#####", "w:3: '?' in column 3"},
      {kLayoutText + "===Layout===", "w:6: this section was opened on line 1"},
      {kLayoutText + "===Weather===", "w:6: unknown section"},
      {kLayoutText + "===Rewards===\n#####", "w:6: the Rewards grid has 1 rows"},
      {kLayoutText + "===Rewards===\n" + blank, "w:8: the bonus 'a' has no value"},
      {kLayoutText + "===Rewards===\n" + blank + "a:lots", "w:11: 'lots' is not a number"},
      {kLayoutText + "===Abstraction===\n" + blank + "a:pit", "w:8: column 2 is a pit, but"},
      {kLayoutText + "===Abstraction===\n" + blank + "a:goal", "w:11: a terrain cannot be named"},
      {kLayoutText + "===Behaviour===\n" + blank + "a-up-[up:0.5]",
       "w:11: the probabilities add up to 0.5"},
      {kLayoutText + "===Behaviour===\n" + blank + "a-up-[north:1]", "w:11: 'north' is not one of"},
      {kLayoutText + "===Behaviour===\n" + blank + "a-up-[up:1]\na-up-[up:1]",
       "w:12: a second rule"},
      {"===Layout===\n" + std::string(kMaxWorldCells + 1, '#'), "over the limit"},
  };
  for (const auto& entry : cases) {
    EXPECT_TRUE(Refuses([&] { ParseWorld({"w", entry.first}); }, entry.second));
  }
}

TEST(World, RefusesMoreBonusTilesThanBits) {
  const auto with_bonuses = [](size_t count) {
    const std::string wall = std::string(count + 4, '#') + "\n";
    return ParseWorld({"w", "===Layout===\n" + wall + "#E" + std::string(count, ' ') + "G#\n" +
                                wall + "===Rewards===\n" + wall + "# " + std::string(count, 'a') +
                                " #\n" + wall + "a:1"});
  };
  EXPECT_EQ(with_bonuses(32).BonusCount(), 32);
  EXPECT_TRUE(Refuses([&] { with_bonuses(33); }, "limit of 32 bonus tiles"));
}

}  // namespace shieldsmith
