#include "engine/world/gridworld.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <map>
#include <numeric>
#include <set>
#include <span>
#include <utility>

namespace shieldsmith {
namespace {

struct WorldLine {
  std::string_view text;
  size_t number;
};

struct Section {
  size_t header_line = 0;  // 0 if the file has no such section
  std::vector<WorldLine> lines;
};

enum SectionKind { kLayout, kAbstraction, kBehaviour, kRewards };
constexpr std::array<std::string_view, 4> kSectionNames{"Layout", "Abstraction", "Behaviour",
                                                        "Rewards"};

size_t ParseSectionName(std::string_view header) {
  std::string name = Lowercase(header);
  std::erase_if(name, [](char c) { return c == '=' || c == ' ' || c == '\t'; });
  if (name == "behavior") return kBehaviour;
  for (size_t kind = 0; kind < kSectionNames.size(); ++kind) {
    if (name == Lowercase(kSectionNames[kind])) return kind;
  }
  throw InputError("unknown section " + Quoted(header) +
                   "; the sections are Layout, Abstraction, Behaviour and Rewards");
}

size_t ParseDirection(std::string_view word) {
  const auto* found = std::ranges::find(kDirections, Lowercase(word));
  if (found == kDirections.end()) {
    throw InputError(Quoted(word) + " is not one of up, down, left and right");
  }
  return found - kDirections.begin();
}

// Parses the chance of each direction from a list such as "right:0.4, up:0.3, left:0.3".
std::array<double, 4> ParseSlips(std::string_view list) {
  std::array<double, 4> chances{};
  for (const std::string_view item : Split(list, ",")) {
    const std::vector<std::string_view> parts = Split(item, ":");
    const std::optional<double> chance = parts.size() == 2 ? ParseNumber(parts[1]) : std::nullopt;
    if (!chance || *chance < 0 || *chance > 1) {
      throw InputError(Quoted(item) + " is not a direction with a probability, such as up:0.3");
    }
    chances[ParseDirection(parts[0])] += *chance;
  }
  const double sum = std::accumulate(chances.begin(), chances.end(), 0.0);
  if (std::abs(sum - 1) > 1e-5) {
    throw InputError(fmt::format("the probabilities add up to {:.6g}, not to 1", sum));
  }
  for (double& chance : chances) chance /= sum;
  return chances;
}

// Splits "a:20" or "2-up-[...]" into the leading character and what follows the separator.
std::pair<std::string_view, std::string_view> SplitKey(std::string_view line, char separator,
                                                       std::string_view example) {
  const std::string_view key = Characters(line.substr(0, 4)).front();
  const std::string_view rest = Trim(line.substr(key.size()));
  if (!rest.starts_with(separator) || Trim(rest.substr(1)).empty()) {
    throw InputError(fmt::format("expected a line such as '{}' after the grid, but found {}",
                                 example, Quoted(line)));
  }
  return {key, Trim(rest.substr(1))};
}

class WorldParser {
 public:
  explicit WorldParser(const TextFile& file) : file_(file) {}

  Gridworld Parse() && {
    SplitSections();
    ReadLayout();
    if (Has(kAbstraction)) ReadAbstraction();
    if (Has(kBehaviour)) ReadBehaviour();
    if (Has(kRewards)) ReadRewards();
    return std::move(world_);
  }

 private:
  bool Has(SectionKind kind) const { return sections_[kind].header_line != 0; }

  void SplitSections() {
    Section* current = nullptr;
    file_.ForEachLine([&](std::string_view line, size_t number) {
      line = Trim(line);
      if (line.empty() || line.starts_with("//")) return;
      if (line.starts_with("==")) {
        current = &sections_[WithOrigin(file_.At(number), [&] { return ParseSectionName(line); })];
        if (current->header_line != 0) {
          throw InputError(file_.At(number), fmt::format("this section was opened on line {} too",
                                                         current->header_line));
        }
        current->header_line = number;
      } else if (current == nullptr) {
        throw InputError(file_.At(number), "expected a section header such as ===Layout===");
      } else {
        current->lines.push_back({line, number});
      }
    });
    if (sections_[kLayout].lines.empty()) {
      throw InputError(file_.At(std::max<size_t>(sections_[kLayout].header_line, 1)),
                       "the world needs a ===Layout=== section with a grid");
    }
  }

  // Calls `visit(cell index, character)` over the grid that opens a section.
  template <typename Visit>
  void ForEachCell(SectionKind kind, Visit visit) const {
    const Section& section = sections_[kind];
    if (section.lines.size() < world_.Height()) {
      throw InputError(file_.At(section.header_line),
                       fmt::format("the {} grid has {} rows, but the layout has {}",
                                   kSectionNames[kind], section.lines.size(), world_.Height()));
    }
    for (size_t row = 0; row < world_.Height(); ++row) {
      WithOrigin(file_.At(section.lines[row].number), [&] {
        const std::vector<std::string_view> signs = Characters(section.lines[row].text);
        if (signs.size() != world_.width) {
          throw InputError(
              fmt::format("row {} of the {} grid is {} wide, but the layout is {} wide", row + 1,
                          kSectionNames[kind], signs.size(), world_.width));
        }
        for (size_t column = 0; column < signs.size(); ++column) {
          visit(row * world_.width + column, signs[column] == "\xc2\xa0" ? " " : signs[column]);
        }
      });
    }
  }

  // Calls `visit(line)` for the lines that follow a section's grid.
  template <typename Visit>
  void ForEachDefinition(SectionKind kind, Visit visit) const {
    ForEachCell(kind, [](size_t, std::string_view) {});  // first reports a grid with too few rows
    for (const WorldLine& line : std::span(sections_[kind].lines).subspan(world_.Height())) {
      WithOrigin(file_.At(line.number), [&] { visit(line.text); });
    }
  }

  void ReadLayout() {
    const Section& layout = sections_[kLayout];
    const Origin origin = file_.At(layout.header_line);
    world_.width = Characters(layout.lines.front().text).size();
    if (world_.width * layout.lines.size() > kMaxWorldCells) {
      throw InputError(origin, fmt::format("the layout is {} x {}, over the limit of {} cells",
                                           world_.width, layout.lines.size(), kMaxWorldCells));
    }
    world_.cells.resize(world_.width * layout.lines.size());
    ForEachCell(kLayout, [&](size_t cell, std::string_view sign) { ReadGround(cell, sign); });
    if (world_.start == 0) throw InputError(origin, "the layout has no start (E)");
    if (world_.Count(Ground::kGoal) == 0) throw InputError(origin, "the layout has no goal (G)");
  }

  void ReadGround(size_t cell, std::string_view sign) {
    const size_t row = cell / world_.width;
    const size_t column = cell % world_.width;
    const size_t kind = sign == "E" ? 1 : std::string_view("# GTD@").find(sign);
    if (kind == std::string_view::npos) {
      throw InputError(fmt::format("{} in column {} is not a layout tile (# E G T D @ or a space)",
                                   Quoted(sign), column + 1));
    }
    if (sign != "#" &&
        (row == 0 || column == 0 || row + 1 == world_.Height() || column + 1 == world_.width)) {
      throw InputError(fmt::format("the outer wall has a gap in column {}", column + 1));
    }
    if (sign == "E" && std::exchange(world_.start, cell) != 0) {
      throw InputError("a second start (E)");
    }
    world_.cells[cell].ground = static_cast<Ground>(kind);
    world_.cells[cell].terrain = fmt::format("s{}_{}", row, column);
  }

  void ReadAbstraction() {
    std::map<std::string_view, std::string_view> names;
    ForEachDefinition(kAbstraction, [&](std::string_view line) {
      const auto [letter, name] = SplitKey(line, ':', "a:name");
      if (names.emplace(letter, name).first->second != name) {
        throw InputError("the terrain " + Quoted(letter) + " is named twice");
      }
      for (const std::string_view proposition : Split(name, "__")) {
        if (proposition == "goal" || (proposition == "pit" && name != "pit")) {
          throw InputError("a terrain cannot be named " + Quoted(name) + ": that word is reserved");
        }
      }
    });
    ForEachCell(kAbstraction, [&](size_t index, std::string_view letter) {
      Cell& cell = world_.cells[index];
      if (cell.ground == Ground::kWall || letter == " ") return;
      if (letter == "#") throw InputError(Where(index) + " is a wall here, but not in the layout");
      cell.terrain = names.contains(letter) ? names[letter] : letter;
      if (letter != "d" && cell.terrain != "death" && cell.terrain != "pit") return;
      if (index == world_.start || (cell.ground != Ground::kFloor && cell.ground != Ground::kPit)) {
        throw InputError(Where(index) + " is a pit, but the layout has E, G, D or @ there");
      }
      cell.ground = Ground::kPit;
    });
  }

  void ReadBehaviour() {
    std::map<std::string_view, uint32_t> rule_of_sign;
    std::set<std::pair<std::string_view, size_t>> defined;
    ForEachDefinition(kBehaviour, [&](std::string_view line) {
      constexpr std::string_view kExample = "2-right-[right:0.4, up:0.3, left:0.3]";
      const auto [sign, rule] = SplitKey(line, '-', kExample);
      const size_t dash = rule.find('-');
      const std::string_view list = Trim(rule.substr(dash + 1));
      if (dash == std::string_view::npos || !list.starts_with('[') || !list.ends_with(']')) {
        throw InputError(fmt::format("{} is not a rule such as '{}'", Quoted(line), kExample));
      }
      const size_t action = ParseDirection(Trim(rule.substr(0, dash)));
      if (!defined.emplace(sign, action).second) {
        throw InputError(
            fmt::format("a second rule for {} on {}", kDirections[action], Quoted(sign)));
      }
      const auto [entry, is_new] = rule_of_sign.emplace(sign, world_.slip_rules.size());
      if (is_new) world_.slip_rules.push_back(kNoSlip);
      world_.slip_rules[entry->second][action] = ParseSlips(list.substr(1, list.size() - 2));
    });
    ForEachCell(kBehaviour, [&](size_t cell, std::string_view sign) {
      if (rule_of_sign.contains(sign)) world_.cells[cell].slip_rule = rule_of_sign[sign];
    });
  }

  void ReadRewards() {
    std::map<std::string_view, double> values;
    ForEachDefinition(kRewards, [&](std::string_view line) {
      const auto [letter, text] = SplitKey(line, ':', "a:20");
      const std::optional<double> value = ParseNumber(text);
      if (!value || std::abs(*value) > kMaxBonus) {
        throw InputError(fmt::format("{} is not a number from -{:.0f} to {:.0f}", Quoted(text),
                                     kMaxBonus, kMaxBonus));
      }
      if (values.emplace(letter, *value).first->second != *value) {
        throw InputError("the bonus " + Quoted(letter) + " has two values");
      }
    });
    size_t bonus_tiles = 0;
    ForEachCell(kRewards, [&](size_t index, std::string_view letter) {
      if (!values.contains(letter)) {
        if (std::string_view("# EGTD@").find(letter) != std::string_view::npos) return;
        throw InputError("the bonus " + Quoted(letter) +
                         " has no value; add a line such as 'a:20'");
      }
      Cell& cell = world_.cells[index];
      if (cell.ground != Ground::kFloor && cell.ground != Ground::kSwitch) {
        throw InputError(Where(index) + " has a bonus, but is a wall, goal, pit or door");
      }
      if (++bonus_tiles > kMaxBonusTiles) {
        throw InputError(fmt::format("more than the limit of {} bonus tiles", kMaxBonusTiles));
      }
      // Multiples of 2^-20 add up exactly in a double, so the order of a sum cannot matter.
      cell.bonus = static_cast<float>(std::ldexp(std::round(std::ldexp(values[letter], 20)), -20));
    });
  }

  std::string Where(size_t cell) const { return fmt::format("column {}", cell % world_.width + 1); }

  const TextFile& file_;
  std::array<Section, 4> sections_;
  Gridworld world_;
};

}  // namespace

Gridworld ParseGridworld(const TextFile& file) { return WorldParser(file).Parse(); }

}  // namespace shieldsmith
