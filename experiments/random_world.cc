#include "experiments/random_world.h"

#include <algorithm>
#include <array>
#include <vector>

#include "kernels/random.h"

namespace shieldsmith {
namespace {

class WorldGenerator {
 public:
  explicit WorldGenerator(size_t seed)
      : random_(kernels::Random::Stream(seed, 0)),
        width_(8 + Below(9)),
        height_(6 + Below(7)),
        sketch_(width_, height_),
        is_on_way_(width_ * height_) {}

  Sketch Generate() && {
    for (size_t patches = width_ * height_ / 16; patches > 0; --patches) AddPatch();
    const size_t start = Below(height_);
    const size_t goal = KeepAWayFrom(start);
    for (size_t y = 0; y < height_; ++y) {
      for (size_t x = 0; x < width_; ++x) AddObstacleByChance(x, y);
    }
    for (size_t y = 0; y < height_; ++y) {
      for (size_t x = 0; x < width_; ++x) {
        if (is_on_way_[y * width_ + x] && SlipsIntoPit(x, y)) sketch_.At(x, y) = {};
      }
    }
    sketch_.MarkStart(0, start);
    sketch_.MarkGoal(width_ - 1, goal);
    return std::move(sketch_);
  }

 private:
  size_t Below(size_t end) { return uint64_t{random_.Next()} * end >> 32; }

  // Two ways of slipping share each terrain, so a label tells only part of the truth.
  void AddPatch() {
    constexpr std::array<Sketch::Tile, 5> kGrounds{{{' ', 'a', kLeftArrow},
                                                    {' ', 'b', kShortUp},
                                                    {' ', 'b', kLongUp},
                                                    {' ', 'e', kShortDown},
                                                    {' ', 'e', kLongDown}}};
    const Sketch::Tile ground = kGrounds[Below(kGrounds.size())];
    const size_t left = Below(width_);
    const size_t top = Below(height_);
    const size_t right = std::min(width_, left + 2 + Below(3));
    const size_t bottom = std::min(height_, top + 1 + Below(3));
    for (size_t y = top; y < bottom; ++y) {
      for (size_t x = left; x < right; ++x) sketch_.At(x, y) = ground;
    }
  }

  // From the left edge to the right one. Returns the row in which it arrives.
  size_t KeepAWayFrom(size_t y) {
    for (size_t x = 0; x < width_; ++x) {
      const size_t target = x % 3 == 1 ? Below(height_) : y;
      for (; y != target; y < target ? ++y : --y) is_on_way_[y * width_ + x] = true;
      is_on_way_[y * width_ + x] = true;
    }
    return y;
  }

  void AddObstacleByChance(size_t x, size_t y) {
    const size_t percent = Below(100);
    if (is_on_way_[y * width_ + x] || percent >= 22) return;
    percent < 14 ? sketch_.MarkPit(x, y) : sketch_.MarkWall(x, y);
  }

  bool SlipsIntoPit(size_t x, size_t y) {
    const auto is_pit = [&](size_t column, size_t row) {
      return column < width_ && row < height_ && sketch_.At(column, row).layout == 'T';
    };
    const char arrow = sketch_.At(x, y).arrow;
    if (arrow == kNoArrow) return false;
    const bool slips_up = arrow == kShortUp || arrow == kLongUp;
    return is_pit(x - 1, y) || (arrow != kLeftArrow && is_pit(x, slips_up ? y - 1 : y + 1));
  }

  kernels::Random random_;
  size_t width_;
  size_t height_;
  Sketch sketch_;
  std::vector<bool> is_on_way_;
};

}  // namespace

Sketch RandomWorld(size_t seed) { return WorldGenerator(seed).Generate(); }

}  // namespace shieldsmith
