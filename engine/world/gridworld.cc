#include "engine/world/gridworld.h"

#include <algorithm>

namespace shieldsmith {

size_t Gridworld::Count(Ground ground) const {
  return std::ranges::count(cells, ground, &Cell::ground);
}

size_t Gridworld::BonusCount() const {
  return std::ranges::count_if(cells, [](const Cell& cell) { return cell.bonus.has_value(); });
}

size_t Gridworld::Neighbour(size_t cell, size_t direction) const {
  return std::array{cell - width, cell + width, cell - 1, cell + 1}[direction];
}

std::string Gridworld::Observation(size_t cell) const {
  if (cells[cell].ground == Ground::kPit) return "pit";
  if (cells[cell].ground == Ground::kGoal) return "goal";
  std::string observation = cells[cell].terrain;
  for (size_t direction = 0; direction < kDirections.size(); ++direction) {
    if (cells[Neighbour(cell, direction)].ground == Ground::kPit) {
      observation.append("__pit_").append(kDirections[direction]);
    }
  }
  return observation;
}

std::string Gridworld::Draw() const {
  constexpr std::string_view kGroundSigns = "# GTD@";
  std::string picture;
  for (size_t cell = 0; cell < cells.size(); ++cell) {
    char sign = kGroundSigns[static_cast<size_t>(cells[cell].ground)];
    if (sign == ' ' && IsSlippery(cell)) sign = '~';
    if (cells[cell].bonus) sign = '+';
    picture += cell == start ? 'E' : sign;
    if ((cell + 1) % width == 0) picture += '\n';
  }
  return picture;
}

}  // namespace shieldsmith
