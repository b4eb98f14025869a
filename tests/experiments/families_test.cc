#include "experiments/families.h"

#include <set>

#include "engine/world/world_file.h"
#include "engine/world/world_tables.h"
#include "tests/support.h"

namespace shieldsmith {
namespace {

Gridworld BuiltIn(const std::string& name) {
  return ParseWorld({name, BuiltInWorld(name).value()});
}

bool ReachesTheGoal(const WorldTables& world) {
  std::set<uint32_t> found{world.start};
  for (std::vector<uint32_t> open{world.start}; !open.empty();) {
    const uint32_t state = open.back();
    open.pop_back();
    for (uint32_t i = world.moves[state * 4].first_outcome;
         i < world.moves[state * 4 + 3].first_outcome + OutcomeCount(world.moves[state * 4 + 3]);
         ++i) {
      const kernels::Outcome& outcome = world.outcomes[i];
      if (outcome.End() == kernels::Ending::kGoal) return true;
      if (outcome.End() == kernels::Ending::kNone && found.insert(outcome.State()).second) {
        open.push_back(outcome.State());
      }
    }
  }
  return false;
}

}  // namespace

TEST(Families, EveryWorldIsSolvableAndLargerThanTheLast) {
  for (const std::string family : {"zigzag", "slippery", "walls"}) {
    size_t tiles = 0;
    for (const int size : {1, 2, 3, 4, 5, 6, 7, 8, 9, 40, 90}) {
      const Gridworld world = BuiltIn(family + std::to_string(size));
      EXPECT_TRUE(ReachesTheGoal(WorldTables(world))) << family << size;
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
