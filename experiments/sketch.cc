#include "experiments/sketch.h"

#include <fmt/format.h>

#include <algorithm>
#include <array>

#include "engine/base/error.h"
#include "engine/world/gridworld.h"

namespace shieldsmith {
namespace {

struct ArrowRule {
  Arrow arrow;
  double as_intended;
  std::string_view slips;
};

constexpr std::array<ArrowRule, 5> kArrowRules{{{kLeftArrow, 0.95, "left:0.05"},
                                                {kShortUp, 0.4, "up:0.3, left:0.3"},
                                                {kLongUp, 0.2, "up:0.4, left:0.4"},
                                                {kShortDown, 0.4, "down:0.3, left:0.3"},
                                                {kLongDown, 0.2, "down:0.4, left:0.4"}}};

}  // namespace

Sketch::Sketch(size_t width, size_t height) : width_(width) {
  if ((width + 2) * (height + 2) > kMaxWorldCells) {
    throw InputError(fmt::format("this size is over the limit of {} cells", kMaxWorldCells));
  }
  tiles_.resize(width * height);
}

void Sketch::MarkBonus(size_t x, size_t y) {
  if (bonus_count_ == kMaxBonusTiles) return;
  ++bonus_count_;
  At(x, y).bonus = 'b';
}

std::string Sketch::ToWorldText() const {
  std::string text = Section("Layout", &Tile::layout) + Section("Abstraction", &Tile::terrain) +
                     Section("Behaviour", &Tile::arrow);
  for (const auto& [arrow, as_intended, slips] : kArrowRules) {
    if (std::ranges::count(tiles_, arrow, &Tile::arrow) == 0) continue;
    for (const std::string_view action : kDirections) {
      text += fmt::format("{0}-{1}-[{1}:{2}, {3}]\n", static_cast<char>(arrow), action, as_intended,
                          slips);
    }
  }
  return bonus_count_ == 0 ? text : text + '\n' + Section("Rewards", &Tile::bonus) + "b:20\n";
}

std::string Sketch::Section(std::string_view name, char Tile::*layer) const {
  const std::string wall(width_ + 2, '#');
  std::string text = fmt::format("==={}===\n{}\n#", name, wall);
  for (size_t i = 0; i < tiles_.size(); ++i) {
    text += tiles_[i].*layer;
    if ((i + 1) % width_ == 0) text += "#\n#";
  }
  return text + wall.substr(1) + "\n\n";
}

}  // namespace shieldsmith
