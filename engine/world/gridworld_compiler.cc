#include "engine/world/gridworld.h"

#include <map>

#include "engine/base/names.h"

namespace shieldsmith {
namespace {

class GridCompiler {
 public:
  explicit GridCompiler(const Gridworld& grid) : grid_(grid), tile_of_cell_(grid.cells.size()) {
    world_.actions.assign(kDirections.begin(), kDirections.end());
    world_.hidden_bits = grid.Count(Ground::kSwitch) > 0 ? 1 : 0;
    world_.usual_reward = kStepReward;
    world_.own_spec = "G !pit";
    world_.map = {grid.cells.size(), {}};
  }

  World Compile() && {
    NumberTiles();
    const uint32_t start = StateOf(grid_.start, false);
    world_.starts = {{start, world_.state_labels[start]}};
    for (const uint32_t cell : world_.map->cell_of_state) {
      for (uint32_t grips = 0; grips <= world_.hidden_bits; ++grips) AddState(cell, grips != 0);
    }
    return std::move(world_);
  }

 private:
  void NumberTiles() {
    Names labels;
    for (uint32_t cell = 0; cell < grid_.cells.size(); ++cell) {
      if (grid_.cells[cell].ground == Ground::kWall) continue;
      tile_of_cell_[cell] = world_.VisibleStateCount();
      world_.state_names.push_back("tile" + std::to_string(tile_of_cell_[cell]));
      world_.map->cell_of_state.push_back(cell);
      world_.state_labels.insert(world_.state_labels.end(), 1 << world_.hidden_bits,
                                 labels.Intern(grid_.Observation(cell)));
      if (grid_.cells[cell].bonus) bonus_of_cell_.emplace(cell, bonus_of_cell_.size() + 1);
    }
    world_.labels = labels.List();
  }

  uint32_t StateOf(size_t cell, bool grips) const {
    return tile_of_cell_[cell] << world_.hidden_bits | static_cast<uint32_t>(grips);
  }

  bool EndsEpisode(size_t cell) const {
    return grid_.cells[cell].ground == Ground::kGoal || grid_.cells[cell].ground == Ground::kPit;
  }

  size_t Destination(size_t cell, size_t direction) const {
    const auto step = [&](size_t from) {
      const size_t next = grid_.Neighbour(from, direction);
      return grid_.cells[next].ground == Ground::kWall ? from : next;
    };
    const size_t next = step(cell);
    return grid_.cells[next].ground == Ground::kDoor ? step(next) : next;
  }

  void AddState(size_t cell, bool grips) {
    const SlipRule& rule = grips ? kNoSlip : grid_.slip_rules[grid_.cells[cell].slip_rule];
    for (uint32_t action = 0; action < kDirections.size() && !EndsEpisode(cell); ++action) {
      std::map<size_t, double> chances;
      for (size_t direction = 0; direction < kDirections.size(); ++direction) {
        const double chance = rule[action][direction];
        if (chance > 0) chances[Destination(cell, direction)] += chance;
      }
      for (const auto& [destination, chance] : chances) {
        AddEdge(cell, destination, grips, chances.size() == 1 ? 1 : chance);
      }
      world_.graph.EndChoice();
      world_.choice_action.push_back(action);
    }
    world_.graph.EndState();
  }

  void AddEdge(size_t from, size_t to, bool grips, double chance) {
    const Cell& cell = grid_.cells[to];
    const bool flips = to != from && cell.ground == Ground::kSwitch;
    const uint32_t target = StateOf(to, grips != flips);
    Effect effect{kStepReward, world_.state_labels[target], EndsEpisode(to)};
    if (effect.is_terminal) {
      effect.reward = cell.ground == Ground::kGoal ? kGoalReward : kPitReward;
    } else if (to != from && cell.bonus) {
      effect.reward = *cell.bonus;
      effect.bonus = bonus_of_cell_.at(to);
    }
    world_.graph.AddEdge(target, chance);
    world_.effects.push_back(effect);
  }

  const Gridworld& grid_;
  World world_;
  std::vector<uint32_t> tile_of_cell_;
  std::map<size_t, uint8_t> bonus_of_cell_;
};

}  // namespace

World CompileGridworld(const Gridworld& grid) { return GridCompiler(grid).Compile(); }

}  // namespace shieldsmith
