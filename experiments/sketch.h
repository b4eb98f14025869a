#pragma once

#include <cassert>
#include <cstddef>
#include <string>
#include <string_view>
#include <vector>

namespace shieldsmith {

// The slip rules, which the paper draws as arrows, by their character in a `.world` file.
enum Arrow : char {
  kNoArrow = ' ',
  kLeftArrow = '<',  // 0.95 as intended, 0.05 left
  kShortUp = 'u',    // 0.4 as intended, 0.3 up, 0.3 left
  kLongUp = 'U',     // 0.2 as intended, 0.4 up, 0.4 left
  kShortDown = 'v',
  kLongDown = 'V',
};

// A gridworld that code draws tile by tile. Coordinates start at the top left, inside the walls.
class Sketch {
 public:
  struct Tile {
    char layout = ' ';
    char terrain = 'c';
    char arrow = kNoArrow;
    char bonus = ' ';
  };

  // Throws an InputError for a size past the limit.
  Sketch(size_t width, size_t height);

  Tile& At(size_t x, size_t y) {
    assert(x < width_ && y * width_ + x < tiles_.size());
    return tiles_[y * width_ + x];
  }
  void MarkStart(size_t x, size_t y) { At(x, y).layout = At(x, y).terrain = 'E'; }
  void MarkGoal(size_t x, size_t y) { At(x, y).layout = At(x, y).terrain = 'G'; }
  void MarkPit(size_t x, size_t y) { At(x, y) = {'T', 'd'}; }
  void MarkWall(size_t x, size_t y) { At(x, y) = {'#', '#', '#', '#'}; }

  // Does nothing once the world has as many bonus tiles as a world may have.
  void MarkBonus(size_t x, size_t y);

  std::string ToWorldText() const;

 private:
  std::string Section(std::string_view name, char Tile::*layer) const;

  size_t width_;
  size_t bonus_count_ = 0;
  std::vector<Tile> tiles_;
};

}  // namespace shieldsmith
