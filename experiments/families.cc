#include "experiments/families.h"

#include <algorithm>
#include <array>

#include "engine/base/error.h"
#include "engine/base/text.h"
#include "engine/world/gridworld.h"
#include "experiments/random_world.h"
#include "experiments/sketch.h"

namespace shieldsmith {
namespace {

// Grows evenly from `at_1` at size 1 through `at_8` at size 8.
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
  // Arrows, T for a pit, and x for a short arrow down on the terrain of the left arrows.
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

// A room in the middle has pits between slippery tiles, and a bonus or two.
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

// The 40 of "walls40".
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
