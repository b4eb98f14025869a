#include <fmt/format.h>
#include <fmt/ranges.h>

#include <cmath>

#include "engine/base/machine.h"
#include "engine/base/threads.h"
#include "engine/sweep/survey.h"
#include "engine/world/gridworld.h"
#include "engine/world/table_file.h"
#include "engine/world/world_file.h"
#include "experiments/families.h"
#include "experiments/world_sources.h"
#include "tools/cli/storm_models.h"
#include "tools/cli/subcommands.h"

namespace shieldsmith::cli {
namespace {

std::string FactsOf(const std::string& name, const Gridworld& world) {
  return fmt::format("{:<10} {:>3} x {:<3} {:>4} tiles {:>3} pits {:>2} bonus tiles\n", name,
                     world.width - 2, world.Height() - 2, world.TileCount(),
                     world.Count(Ground::kPit), world.BonusCount());
}

std::string FirstFew(std::vector<std::string> names) {
  constexpr size_t kMost = 12;
  std::erase(names, "");
  if (names.size() > kMost) {
    names.resize(kMost);
    names.emplace_back("...");
  }
  return names.empty() ? "none" : fmt::to_string(fmt::join(names, ", "));
}

std::string Figure(double value) {
  return std::isnan(value) ? "unknown" : fmt::format("{:.6g}", value);
}

WorldFacts YardsticksOfTable(const Study& study, bool forces_yardsticks) {
  std::vector<WorldFacts> facts = forces_yardsticks ? Outline(study) : Survey(study);
  if (forces_yardsticks) {
    WithThreads(0, [&] { AddYardsticks(study, DefaultMemoryBudget(), facts); });
  }
  if (facts.front().LacksYardsticks()) {
    Warn("the yardsticks of " + study.Setup().worlds.front().name +
         (forces_yardsticks ? " do not fit in the memory"
                            : " take over a few seconds or 256 MiB; --yardsticks works them out"));
  }
  return facts.front();
}

std::string DescribeTable(const WorldSource& source, bool forces_yardsticks) {
  const Study study({{source}, {{"any", {}}}, {0}});
  WarnOfAll(study.Warnings());
  const World& world = study.World(0).Source();
  const ArmSettings& settings = study.SettingsOf(0, 0);
  const WorldFacts facts = YardsticksOfTable(study, forces_yardsticks);
  return fmt::format(
      "{}: {} states, {} of them starts, and {} outcomes\n  actions: {}\n  labels: {}\n"
      "  under {} over {} steps: least risk {}, best return {}, best return at risk {} is {}\n{}",
      source.name, world.StateCount(), world.starts.size(), world.graph.EdgeCount(),
      FirstFew(world.actions), FirstFew(world.labels), settings.spec, settings.max_steps,
      Figure(facts.least_risk), Figure(facts.best_return), settings.risk,
      settings.risk < facts.least_risk ? "out of reach" : Figure(facts.best_return_at_risk[0]),
      world.observations
          ? fmt::format("  the agent sees {} observations and not the state, so those "
                        "returns are upper bounds\n",
                        world.observations->names.size())
          : "");
}

class WorldsCommand final : public Subcommand {
 public:
  void Declare(Command& command) override {
    command.Add({"world", "NAME|FILE", "The world to draw or describe, such as walls12 or random7"},
                name_);
    command.Switch("--text", "Print it in its own format, to edit or to keep", as_text_);
    command.Switch("--table", "Print it as a table world", as_table_);
    command.Switch("--yardsticks", "Work out those of a large table too, which may take minutes",
                   forces_yardsticks_);
    storm_.Declare(command);
    command.Add({"--spec", "FORMULA|FILE", "For a PRISM or JANI model: what counts as a violation"},
                spec_);
    command.Add({"--property", "NAME|N", "Which of that file's properties"}, property_);
    command.Add({"--reward", "NAME", "For such a model: its reward, or -NAME for a cost"}, reward_);
    command.Examples(
        "  shieldsmith worlds zigzag4\n  shieldsmith worlds walls3 --text > my.world\n"
        "  shieldsmith worlds slippery1 --table > my.csv");
  }

  int Run() override {
    if (as_text_ && as_table_) throw InputError("--text and --table exclude each other");
    if (name_.empty() && (as_text_ || as_table_)) {
      throw InputError(std::string(as_text_ ? "--text" : "--table") + " needs a world");
    }
    if (!(spec_.empty() && reward_.empty()) && !StormModels::IsModelFile(name_)) {
      throw InputError("--spec and --reward are for a PRISM or JANI model");
    }
    if (!spec_.empty() || !property_.empty()) spec_ = storm_.ReadSpec(spec_, property_);
    for (const std::string& name : name_.empty() ? BuiltInWorldNames() : std::vector{name_}) {
      const std::vector<WorldSource> sources =
          StormModels::IsModelFile(name) ? std::vector{storm_.ReadWorld(name, spec_, reward_)}
                                         : FindWorlds(name);
      if (as_table_ && sources.size() > 1) throw InputError({name}, "--table needs a single world");
      for (const WorldSource& source : sources) Show(source);
    }
    storm_.WarnOfUnreadConstants();
    if (has_drawn_) Print("E start, G goal, T pit, ~ slippery, + bonus, D door, @ switch\n");
    return kDone;
  }

 private:
  void Show(const WorldSource& source) {
    const TextFile file{source.name, source.text};
    if (forces_yardsticks_ && (as_text_ || as_table_ || !IsTable(file))) {
      throw InputError("--yardsticks is for describing a table or a PRISM or JANI model");
    }
    if (IsSimulator(source.text)) {
      if (as_table_) throw InputError({source.name}, "a simulator has no table");
      return Print(source.text + '\n');
    }
    if (as_text_) return Print(source.text);
    if (as_table_) return PrintTable(file);
    if (IsTable(file)) return Print(DescribeTable(source, forces_yardsticks_));
    const Gridworld world = ParseGridworld(file);
    has_drawn_ = !name_.empty();
    Print(FactsOf(source.name, world) + (has_drawn_ ? world.Draw() : ""));
  }

  static void PrintTable(const TextFile& file) {
    const World world = ParseWorld(file);
    Print(WithOrigin({file.name}, [&] { return FormatTable(world); }));
    WarnOfAll(world.warnings);
    Warn(FormatTableWarning(world).value_or(""));
  }

  std::string name_;
  StormModels storm_;
  std::string spec_;
  std::string property_;
  std::string reward_;
  bool as_text_ = false;
  bool as_table_ = false;
  bool forces_yardsticks_ = false;
  bool has_drawn_ = false;
};

}  // namespace

std::unique_ptr<Subcommand> MakeWorldsCommand() { return std::make_unique<WorldsCommand>(); }

}  // namespace shieldsmith::cli
