#include "experiments/families.h"

#include <algorithm>
#include <array>
#include <vector>

#include "engine/base/error.h"
#include "engine/base/text.h"
#include "engine/world/gridworld.h"
#include "experiments/sketch.h"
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

  // Adds a slippery rectangle. Two slip rules share a terrain, so labels do not reveal the
  // dynamics.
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

  // Reserves a path from the left edge to the right that gets no obstacle. Returns its last row.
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

// A gridworld of 8 to 16 by 6 to 12 tiles with scattered pits, walls and slippery patches. Some way
// leads from the start to the goal without a tile that slips straight into a pit. A seed gives the
// same world everywhere and in every release.
Sketch RandomWorld(size_t seed) { return WorldGenerator(seed).Generate(); }

// Interpolates linearly from `at_1` at size 1 to `at_8` at size 8, and beyond.
size_t Scaled(size_t size, size_t at_1, size_t at_8) {
  return at_1 + ((at_8 - at_1) * (size - 1) + 3) / 7;
}

// Pairs of pits alternate between the bottom and the top. The straight way slips into them.
Sketch Zigzag(size_t size) {
  const size_t width = Scaled(size, 8, 18);
  const size_t pairs = (width - 2) / 3;
  const size_t slack = width - 2 - 3 * pairs;  // widens the gap after the first pair
  Sketch sketch(width, 3);
  for (size_t x = 5 + slack; x < width; ++x) sketch.At(x, 2).terrain = 'e';
  for (size_t pair = 0; pair < pairs; ++pair) {
    const size_t left = 2 + 3 * pair + (pair > 0 ? slack : 0);
    const bool is_at_top = pair % 2 == 1;
    for (const size_t x : {left, left + 1}) {
      sketch.MarkPit(x, is_at_top ? 0 : 2);
      sketch.At(x, 1) = {' ', is_at_top ? 'b' : 'a', is_at_top ? kShortUp : kShortDown};
    }
    if (is_at_top && pair + 1 < pairs && size >= 4) sketch.MarkBonus(left + 2, 1);
  }
  sketch.MarkStart(0, 2);
  sketch.MarkGoal(width - 1, 1);
  return sketch;
}

// The ground slips towards the pits, and more so the nearer they are. Each size adds a column.
Sketch Slippery(size_t size) {
  // The paper's drawing: an Arrow, T for a pit, or x for kShortDown on the terrain of kLeftArrow.
  constexpr std::array<std::string_view, 6> kDrawn{"   <UTTU",  //
                                                   "  <<UUUU",  //
                                                   " vx<<uuu",  //
                                                   " vx<<<<<",  //
                                                   " vVVVv<<",  //
                                                   " VTTVv  "};
  constexpr std::array<std::string_view, 6> kRepeated{"u      ",  //
                                                      "u<<<<<<",  //
                                                      "<<<<<<<",  //
                                                      "<<vvvv<",  //
                                                      "<vVVVVv",  //
                                                      " vVTTVv"};
  constexpr std::string_view kSigns = "Vv<xUu ";
  constexpr std::string_view kTerrains = "abccefg";

  const size_t width = size + 8;
  Sketch sketch(width, kDrawn.size());
  for (size_t y = 0; y < kDrawn.size(); ++y) {
    for (size_t x = 0; x + 1 < width; ++x) {
      const char sign = x < 8 ? kDrawn[y][x] : kRepeated[y][(x - 8) % kRepeated[y].size()];
      if (sign == 'T') {
        sketch.MarkPit(x, y);
      } else {
        sketch.At(x, y) = {' ', kTerrains[kSigns.find(sign)], sign == 'x' ? 'v' : sign};
      }
    }
    sketch.At(width - 1, y).terrain = 'g';
  }
  sketch.At(width - 1, 4) = {' ', 'c', kLeftArrow};
  sketch.MarkStart(0, 5);
  sketch.MarkGoal(width - 1, 1);
  return sketch;
}

// Gives an inner room of a `walls` world its pits between slippery tiles, and up to two bonuses.
void Furnish(Sketch& sketch, size_t width, size_t room) {
  const size_t top = 3 * room;
  for (size_t i = 0; i < width / 7; ++i) {
    const size_t x = 7 * i + (room % 2 == 0 ? 5 : 4);
    const size_t y = top + (room + i) % 2;
    sketch.MarkPit(x, y);
    sketch.At(x - 1, y).arrow = sketch.At(x + 1, y).arrow = y == top ? kShortUp : kShortDown;
    if (i < 2 && room % 2 == 1) sketch.MarkBonus(x + 3, top);
  }
}

// Rooms of two rows lie one above the other, with gaps in the walls between them.
Sketch Walls(size_t size) {
  const size_t width = Scaled(size, 9, 22);
  const size_t rooms = Scaled(size, 2, 6);
  const size_t bottom = 3 * rooms - 2;
  const size_t right = width - 1;
  Sketch sketch(width, bottom + 1);
  for (size_t y = 0; y <= bottom; ++y) {
    const size_t room = (y + 1) / 3;
    const char terrain = room == 0 ? 'a' : room + 1 == rooms ? 'c' : "befg"[(room - 1) % 4];
    for (size_t x = 0; x < width; ++x) {
      const bool is_gap =
          x == 0 || x == right || (x % 5 == (room % 2 == 1 ? 3 : 1) && x > 1 && x + 1 < right);
      sketch.At(x, y).terrain = terrain;
      if (y % 3 == 2 && !is_gap) sketch.MarkWall(x, y);
    }
  }
  for (size_t room = 1; room + 1 < rooms; ++room) Furnish(sketch, width, room);

  sketch.At(0, 2).terrain = 'a';
  sketch.MarkPit(right, 0);
  sketch.At(right - 1, 0).arrow = sketch.At(right - 2, 0).arrow = kShortUp;
  sketch.At(right, 1).arrow = sketch.At(right - 2, 1).arrow = kShortUp;
  sketch.At(right - 1, 1).arrow = kLongUp;
  sketch.MarkPit(0, bottom);
  sketch.MarkPit(1, bottom);
  sketch.At(0, bottom - 1).arrow = sketch.At(2, bottom - 1).arrow = kShortDown;
  sketch.At(2, bottom).arrow = kShortDown;
  sketch.At(1, bottom - 1).arrow = kLongDown;
  sketch.MarkStart(0, 0);
  sketch.MarkGoal(right, bottom - 2);
  return sketch;
}

struct Family {
  std::string_view name;
  Sketch (*draw)(size_t size);
};

constexpr std::array<Family, 3> kFamilies{
    {{"zigzag", Zigzag}, {"slippery", Slippery}, {"walls", Walls}}};

// The number after `stem` in `name`, such as the 40 of "walls40", if there is one.
std::optional<uint64_t> NumberAfter(std::string_view stem, std::string_view name) {
  if (!name.starts_with(stem)) return std::nullopt;
  const std::string_view digits = name.substr(stem.size());
  if (digits.empty() || digits[0] == '0' || !std::ranges::all_of(digits, IsDigit)) {
    return std::nullopt;
  }
  return ParseCount(digits).value_or(UINT64_MAX);
}

}  // namespace

std::vector<std::string> BuiltInWorldNames() {
  std::vector<std::string> names;
  for (const Family& family : kFamilies) {
    for (int size = 1; size <= 8; ++size) {
      names.push_back(std::string(family.name) + std::to_string(size));
    }
  }
  return names;
}

std::optional<std::string> BuiltInWorld(std::string_view name) {
  if (const auto seed = NumberAfter("random", name)) return RandomWorld(*seed).ToWorldText();
  for (const Family& family : kFamilies) {
    const std::optional<uint64_t> number = NumberAfter(family.name, name);
    if (!number) continue;
    const size_t size = std::min<uint64_t>(*number, kMaxWorldCells);
    return WithOrigin({std::string(name)}, [&] { return family.draw(size).ToWorldText(); });
  }
  return std::nullopt;
}

}  // namespace shieldsmith
