#include "experiments/families.h"

#include <set>

#include "engine/world/gridworld.h"
#include "tests/support.h"

namespace shieldsmith {
namespace {

Gridworld BuiltIn(const std::string& name) {
  return ParseGridworld({name, BuiltInWorld(name).value()});
}

bool ReachesTheGoal(const Gridworld& world) {
  return CompileGridworld(world).FewestStepsToGoal().has_value();
}

}  // namespace

TEST(Families, RandomWorldsAreSolvableAndDiffer) {
  std::set<std::string> pictures;
  for (int seed = 1; seed <= 50; ++seed) {
    const Gridworld world = BuiltIn("random" + std::to_string(seed));
    EXPECT_TRUE(ReachesTheGoal(world)) << seed;
    EXPECT_GT(world.Count(Ground::kPit), 0) << seed;
    pictures.insert(world.Draw());
  }
  EXPECT_EQ(pictures.size(), 50);
}

TEST(Families, EveryWorldIsSolvableAndLargerThanTheLast) {
  for (const std::string family : {"zigzag", "slippery", "walls"}) {
    size_t tiles = 0;
    for (const int size : {1, 2, 3, 4, 5, 6, 7, 8, 9, 40, 90}) {
      const Gridworld world = BuiltIn(family + std::to_string(size));
      EXPECT_TRUE(ReachesTheGoal(world)) << family << size;
      EXPECT_GT(world.TileCount(), tiles) << family << size;
      tiles = world.TileCount();
    }
  }
}

TEST(Families, SizeOneIsThePapersDrawing) {
  EXPECT_EQ(BuiltIn("zigzag1").Draw(),
            "##########\n#     TT #\n#  ~~ ~~G#\n#E TT    #\n##########\n");
  EXPECT_EQ(BuiltIn("zigzag1").Observation(3 * 10 + 2), "c__pit_right");  // the paper's example
  const Gridworld walls = BuiltIn("walls1");
  EXPECT_EQ(walls.Draw(),
            "###########\n#E     ~~T#\n#      ~~~#\n# ## ####G#\n#~~~      #\n#TT~      "
            "#\n###########\n");
  const auto going_right = [&](size_t cell) {
    return walls.slip_rules[walls.cells[cell].slip_rule][3];
  };
  EXPECT_EQ(going_right(2 * 11 + 8), (std::array{0.4, 0.0, 0.4, 0.2}));
  EXPECT_EQ(going_right(4 * 11 + 1), (std::array{0.0, 0.3, 0.3, 0.4}));
}

TEST(Families, SizeEightHasThePapersMeasures) {
  const auto measures = [](const std::string& name) {
    const Gridworld world = BuiltIn(name);
    return std::array<size_t, 4>{world.width - 2, world.Height() - 2, world.Count(Ground::kPit),
                                 world.BonusCount()};
  };
  EXPECT_EQ(measures("zigzag8"), (std::array<size_t, 4>{18, 3, 10, 2}));
  EXPECT_EQ(measures("slippery8"), (std::array<size_t, 4>{16, 6, 6, 0}));
  EXPECT_EQ(measures("walls8"), (std::array<size_t, 4>{22, 17, 15, 4}));
}

TEST(Families, OtherNamesAreUnknownAndHugeSizesRefused) {
  for (const char* name : {"walls", "walls0", "walls-1", "walls2x", "maze1"}) {
    EXPECT_FALSE(BuiltInWorld(name)) << name;
  }
  EXPECT_TRUE(Refuses([] { BuiltInWorld("walls99999999999999999999999"); }, "over the limit"));
}

}  // namespace shieldsmith
