// The slippery gridworlds of Tappler et al., "Automata Learning meets Shielding" (2022).
//
//   ##########     The agent walks from E to G: up, down, left or right. On a slippery tile (~)
//   #     TT #     it may move another way than it meant to. A move into a wall stays in place.
//   #  ~~ ~~G#     A step pays -0.5. Instead, the goal pays 100, a pit (T) pays -100, and a bonus
//   #E TT    #     tile pays its value on the first entry of an episode. Goal and pit end it.
//   ##########
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "engine/base/text_file.h"
#include "engine/world/world.h"

namespace shieldsmith {

inline constexpr std::array<std::string_view, 4> kDirections{"up", "down", "left", "right"};

inline constexpr float kStepReward = -0.5F;
inline constexpr float kGoalReward = 100;
inline constexpr float kPitReward = -100;

inline constexpr size_t kMaxWorldCells = 1'000'000;
inline constexpr size_t kMaxBonusTiles = 32;  // each takes one bit of a 32-bit word
inline constexpr double kMaxBonus = 1e6;

enum class Ground : uint8_t {
  kWall,
  kFloor,
  kGoal,
  kPit,
  kDoor,    // a move onto a door carries on one more cell
  kSwitch,  // entering a switch turns slipping off, or on again
};

// For each action, the probability of moving in each direction.
using SlipRule = std::array<std::array<double, 4>, 4>;
inline constexpr SlipRule kNoSlip{{{1, 0, 0, 0}, {0, 1, 0, 0}, {0, 0, 1, 0}, {0, 0, 0, 1}}};

struct Cell {
  Ground ground = Ground::kWall;
  uint32_t slip_rule = 0;
  std::optional<float> bonus;
  std::string terrain;
};

struct Gridworld {
  size_t width = 0;         // outer walls included
  std::vector<Cell> cells;  // row by row from the top
  size_t start = 0;
  std::vector<SlipRule> slip_rules{kNoSlip};

  size_t Height() const { return cells.size() / width; }
  size_t Count(Ground ground) const;
  size_t TileCount() const { return cells.size() - Count(Ground::kWall); }
  size_t BonusCount() const;
  bool IsSlippery(size_t cell) const { return slip_rules[cells[cell].slip_rule] != kNoSlip; }

  // The adjacent cell in one of kDirections. `cell` must not be an outer wall.
  size_t Neighbour(size_t cell, size_t direction) const;

  // What the learner sees: "pit", "goal", or a terrain with its adjacent pits, as "c__pit_right".
  std::string Observation(size_t cell) const;

  // The grid as text, in the signs of the `.world` format.
  std::string Draw() const;
};

inline constexpr size_t kMaxGridworldBytes = size_t{32} << 20;

// Reads the `.world` format of docs/worlds.md.
Gridworld ParseGridworld(const TextFile& file);

// Turns the grid into an MDP whose visible states are the cells that are not walls, row by row. If
// the grid has a switch, one hidden bit of the state says whether slipping is off.
World CompileGridworld(const Gridworld& grid);

}  // namespace shieldsmith
