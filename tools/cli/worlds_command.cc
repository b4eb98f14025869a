#include <fmt/format.h>

#include "engine/world/world_file.h"
#include "experiments/families.h"
#include "experiments/world_sources.h"
#include "tools/cli/subcommands.h"

namespace shieldsmith::cli {
namespace {

std::string FactsOf(const std::string& name, const Gridworld& world) {
  return fmt::format("{:<10} {:>3} x {:<3} {:>4} tiles {:>3} pits {:>2} bonus tiles\n", name,
                     world.width - 2, world.Height() - 2, world.TileCount(),
                     world.Count(Ground::kPit), world.BonusCount());
}

class WorldsCommand final : public Subcommand {
 public:
  void Declare(Command& command) override {
    command.Add({"world", "NAME|FILE", "The world to draw; any size works, as in walls40"}, name_);
    command.Switch("--text", "Print it in the .world format, to edit or to keep", as_text_);
    command.Examples("  shieldsmith worlds zigzag4\n  shieldsmith worlds walls3 --text > my.world");
  }

  int Run() override {
    if (name_.empty() && as_text_) throw InputError("--text needs a world");
    for (const std::string& name : name_.empty() ? BuiltInWorldNames() : std::vector{name_}) {
      for (const WorldSource& source : FindWorlds(name)) {
        const Gridworld world = ParseWorld({source.name, source.text});
        Print(as_text_ ? source.text
                       : FactsOf(source.name, world) + (name_.empty() ? "" : world.Draw()));
      }
    }
    if (!name_.empty() && !as_text_) {
      Print("E start, G goal, T pit, ~ slippery, + bonus, D door, @ switch\n");
    }
    return kDone;
  }

 private:
  std::string name_;
  bool as_text_ = false;
};

}  // namespace

std::unique_ptr<Subcommand> MakeWorldsCommand() { return std::make_unique<WorldsCommand>(); }

}  // namespace shieldsmith::cli
