#include "engine/world/world_tables.h"

#include <algorithm>
#include <cmath>
#include <map>

#include "engine/base/names.h"

namespace shieldsmith {
namespace {

using kernels::Ending;

size_t Destination(const Gridworld& world, size_t cell, size_t direction) {
  const auto step = [&](size_t from) {
    const size_t next = world.Neighbour(from, direction);
    return world.cells[next].ground == Ground::kWall ? from : next;
  };
  const size_t next = step(cell);
  return world.cells[next].ground == Ground::kDoor ? step(next) : next;
}

class WorldCompiler {
 public:
  WorldCompiler(const Gridworld& world, WorldTables& tables)
      : world_(world), tables_(tables), tile_of_cell_(world.cells.size()) {}

  void NumberTiles() {
    Names observations;
    for (uint32_t cell = 0; cell < world_.cells.size(); ++cell) {
      if (world_.cells[cell].ground == Ground::kWall) continue;
      tile_of_cell_[cell] = tables_.TileCount();
      tables_.cell_of_tile.push_back(cell);
      tables_.observation_of_tile.push_back(observations.Intern(world_.Observation(cell)));
      if (world_.cells[cell].bonus) bonus_bits_.emplace(cell, 1U << bonus_bits_.size());
    }
    tables_.observations = observations.List();
    tables_.hidden_bits = world_.Count(Ground::kSwitch) > 0 ? 1 : 0;
    tables_.start = tile_of_cell_[world_.start] << tables_.hidden_bits;
  }

  void AddMove(uint32_t state, uint32_t action) {
    const size_t cell = tables_.cell_of_tile[tables_.TileOf(state)];
    const bool grips = (state & tables_.hidden_bits) != 0;
    const SlipRule& rule = grips ? kNoSlip : world_.slip_rules[world_.cells[cell].slip_rule];
    std::map<size_t, double> chances;
    for (size_t direction = 0; direction < kDirections.size(); ++direction) {
      const double chance = rule[action][direction];
      if (chance > 0) chances[Destination(world_, cell, direction)] += chance;
    }

    kernels::Move& move = tables_.moves.emplace_back();
    move.first_outcome = static_cast<uint32_t>(tables_.outcomes.size());
    double below = 0;
    size_t branch = 0;
    for (const auto& [destination, chance] : chances) {
      if (branch > 0) {
        move.thresholds[branch - 1] = static_cast<int32_t>(
            std::min<double>(std::round(std::ldexp(below, 31)), kernels::Move::kNever) - 1);
      }
      tables_.outcomes.push_back(Arrive(cell, destination, grips, action));
      tables_.outcome_probability.push_back(chances.size() == 1 ? 1 : chance);
      below += chance;
      ++branch;
    }
  }

 private:
  kernels::Outcome Arrive(size_t from, size_t to, bool grips, uint32_t action) const {
    const Cell& cell = world_.cells[to];
    const uint32_t tile = tile_of_cell_[to];
    kernels::Outcome outcome{.signal = kernels::SignalOf(action, tables_.observation_of_tile[tile]),
                             .reward = kStepReward};
    Ending ending = Ending::kNone;
    if (cell.ground == Ground::kGoal || cell.ground == Ground::kPit) {
      ending = cell.ground == Ground::kGoal ? Ending::kGoal : Ending::kViolation;
      outcome.reward = cell.ground == Ground::kGoal ? kGoalReward : kPitReward;
    } else if (to != from && cell.bonus) {
      outcome.reward = *cell.bonus;
      outcome.bonus = bonus_bits_.at(to);
    }
    if (to != from && cell.ground == Ground::kSwitch) grips = !grips;
    const uint32_t state = tile << tables_.hidden_bits | static_cast<uint32_t>(grips);
    outcome.arrival = state << 2 | static_cast<uint32_t>(ending);
    return outcome;
  }

  const Gridworld& world_;
  WorldTables& tables_;
  std::vector<uint32_t> tile_of_cell_;
  std::map<size_t, uint32_t> bonus_bits_;
};

}  // namespace

WorldTables::WorldTables(const Gridworld& world) : cell_count(world.cells.size()) {
  WorldCompiler compiler(world, *this);
  compiler.NumberTiles();
  for (uint32_t state = 0; state < StateCount(); ++state) {
    for (uint32_t action = 0; action < kernels::kActions; ++action) compiler.AddMove(state, action);
  }
}

uint32_t OutcomeCount(const kernels::Move& move) { return 1 + move.Branch(UINT32_MAX); }

}  // namespace shieldsmith
