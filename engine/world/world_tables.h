#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "engine/world/gridworld.h"
#include "kernels/tables.h"

namespace shieldsmith {

// A gridworld compiled for the kernels. Tiles are the cells that are not walls, row by row. A state
// is a tile, with one hidden bit for "slipping is off" if the world has a switch.
struct WorldTables {
  explicit WorldTables(const Gridworld& world);

  kernels::WorldView View() const { return {moves, outcomes, start, hidden_bits, kStepReward}; }
  uint32_t TileCount() const { return static_cast<uint32_t>(cell_of_tile.size()); }
  uint32_t StateCount() const { return TileCount() << hidden_bits; }
  uint32_t TileOf(uint32_t state) const { return state >> hidden_bits; }

  std::vector<kernels::Move> moves;
  std::vector<kernels::Outcome> outcomes;
  std::vector<double> outcome_probability;
  uint32_t start = 0;
  uint32_t hidden_bits = 0;

  std::vector<std::string> observations;
  std::vector<uint32_t> observation_of_tile;
  std::vector<uint32_t> cell_of_tile;
  size_t cell_count = 0;
};

// The number of outcomes that `move` can have.
uint32_t OutcomeCount(const kernels::Move& move);

}  // namespace shieldsmith
