#include "engine/base/printed_values.h"
#include "engine/base/text.h"
#include "engine/method/world_settings.h"
#include "engine/sweep/study_warnings.h"
#include "engine/world/gridworld.h"
#include "engine/world/table_file.h"
#include "engine/world/world_file.h"
#include "engine/world/yardsticks.h"
#include "experiments/families.h"
#include "experiments/world_sources.h"
#include "kernels/step.h"
#include "tools/python/bindings.h"
#include "tools/python/interruptible.h"

namespace shieldsmith::python {
namespace {

// A world for Python to step. It is compiled under the trivial spec "G true", so that the tables'
// outcomes are exactly the world's starts followed by its edges.
class LoadedWorld {
 public:
  LoadedWorld(const std::string& name, const std::string& text)
      : tables_(Parse(name, text), ParseFormula("G true"),
                std::make_shared<kernels::TransitionTables>()) {
    if (Source().map) grid_ = ParseGridworld({name, text});
  }

  const World& Source() const { return tables_.Source(); }
  const std::optional<Gridworld>& Grid() const { return grid_; }

  bool LacksActions() const { return tables_.GetVocabulary().lacks_actions; }

  // Draws a start. Returns the world's full state, with what the agent cannot see, its label, and
  // the way of arriving, for Observe.
  std::tuple<uint32_t, uint32_t, uint32_t> Reset(uint32_t random) const {
    const kernels::WorldView view = tables_.View();
    const uint32_t drawn = view.Draw(view.start, random);
    return {Source().starts[drawn].state, Source().starts[drawn].label, drawn};
  }

  // Returns the state, the bonuses collected, the reward, whether it is the end, the label, and the
  // way.
  std::tuple<uint32_t, uint32_t, double, bool, uint32_t, uint32_t> Step(uint32_t state,
                                                                        uint32_t collected,
                                                                        uint32_t action,
                                                                        uint32_t random) const {
    if (action >= Source().ActionCount() || !kernels::Has(Available(state), action)) {
      throw InputError("this state has no action " + std::to_string(action));
    }
    const kernels::WorldView view = tables_.View();
    const uint32_t drawn = view.Draw(view.MoveOf(state, action), random);
    const kernels::Outcome& outcome = view.outcomes[drawn];
    const Effect& effect = Source().effects[drawn - Source().starts.size()];
    return {outcome.State(),
            collected | outcome.BonusBit(),
            (collected & outcome.BonusBit()) != 0 ? Source().usual_reward : effect.reward,
            effect.is_terminal,
            effect.label,
            drawn};
  }

  // Draws an observation, by a number from 0 to 1.
  uint32_t Observe(size_t way, double random) const {
    const ObservationModel& model = Source().observations.value();
    if (way + 1 >= model.first.size()) throw InputError("there is no such outcome");
    for (const auto& [observation, chance] : model.Of(way)) {
      random -= chance;
      if (random < 0) return observation;
    }
    return model.Of(way).back().first;
  }

  kernels::ActionSet Available(uint32_t state) const {
    if (state >= Source().StateCount()) throw InputError("there is no such state");
    return Source().ActionsOf(state);
  }

 private:
  static World Parse(const std::string& name, const std::string& text) {
    World world = ParseWorld({name, text});
    CheckWorldSettings(world, name);
    return world;
  }

  WorldTables tables_;
  std::optional<Gridworld> grid_;
};

const Gridworld& GridOf(const LoadedWorld& world) {
  if (!world.Grid()) throw InputError("a table world has no map");
  return *world.Grid();
}

// For each cell, the mean chance of slipping in each direction when the agent chose another.
std::vector<std::array<double, 4>> SlipsOf(const LoadedWorld& world) {
  const Gridworld& grid = GridOf(world);
  std::vector<std::array<double, 4>> slips;
  for (const Cell& cell : grid.cells) {
    std::array<double, 4>& chances = slips.emplace_back();
    for (size_t action = 0; action < chances.size(); ++action) {
      for (size_t direction = 0; direction < chances.size(); ++direction) {
        if (direction == action) continue;
        chances[direction] += grid.slip_rules[cell.slip_rule][action][direction] / 3;
      }
    }
  }
  return slips;
}

std::vector<std::pair<std::string, std::string>> SettingsOf(const LoadedWorld& loaded) {
  const World& world = loaded.Source();
  std::vector<std::pair<std::string, std::string>> settings;
  if (world.own_spec) settings.emplace_back("spec", *world.own_spec);
  for (const WorldSetting& setting : world.settings) {
    settings.emplace_back(setting.key, setting.value);
  }
  return settings;
}

std::vector<std::string> WarningsOf(const LoadedWorld& world, const std::string& name,
                                    const std::string& text, const std::string& spec,
                                    uint32_t steps) {
  return WithOrigin({name}, [&] {
    return WarningsAbout({name, text}, world.Source(), spec, steps);
  });
}

// The least risk, the best return, and the best return at each of `risks`.
std::tuple<double, double, std::vector<double>> YardsticksOf(
    const std::shared_ptr<LoadedWorld>& world, const std::string& spec, uint32_t steps,
    const std::vector<double>& risks) {
  auto [values, is_cut_short] = Interruptibly([=] {
    const Monitor judge(ParseFormula(spec), world->Source().labels);
    Yardsticks yardsticks(world->Source(), judge, steps);
    std::vector<double> returns = risks;
    for (double& value : returns) value = yardsticks.BestReturnAt(value);
    return std::pair(std::tuple(yardsticks.LeastRisk(), yardsticks.BestReturn(), returns),
                     yardsticks.IsCutShort());
  });
  if (is_cut_short &&
      PyErr_WarnEx(PyExc_UserWarning, "some yardsticks are NaN, as they do not fit in the memory",
                   2) != 0) {
    throw py::error_already_set();
  }
  return values;
}

}  // namespace

void BindWorlds(py::module_& module) {
  module.def("built_in_worlds", &BuiltInWorldNames);
  module.def("world_text", [](const std::string& name) {
    const std::vector<WorldSource> worlds = FindWorlds(name);
    if (worlds.size() != 1) throw InputError({name}, "this folder has more than one world");
    return worlds.front().text;
  });
  module.def("csv_text", [](const std::string& text) { return CsvText(text); });
  module.def("logged_name", &LoggedName);
  module.def("logged_label", &LoggedLabel);
  module.def("canonical_name", [](const std::string& name) { return CanonicalName(name); });
  using Self = const LoadedWorld&;
  py::class_<LoadedWorld, std::shared_ptr<LoadedWorld>>(module, "World")
      .def(py::init<const std::string&, const std::string&>(), WithoutGil())
      .def("reset", &LoadedWorld::Reset)
      .def("step", &LoadedWorld::Step)
      .def("observe", &LoadedWorld::Observe)
      .def("observations",
           [](Self self) {
             const auto& model = self.Source().observations;
             return model ? model->names : std::vector<std::string>();
           })
      .def("available", &LoadedWorld::Available)
      .def("agent_state", [](Self self, uint32_t state) { return self.Source().AgentState(state); })
      .def("actions", [](Self self) { return self.Source().actions; })
      .def("states", [](Self self) { return self.Source().state_names; })
      .def("labels", [](Self self) { return self.Source().labels; })
      .def("warnings", &WarningsOf, WithoutGil())
      .def("settings", &SettingsOf)
      .def("table", [](Self self) { return FormatTable(self.Source()); })
      .def("table_warning", [](Self self) { return FormatTableWarning(self.Source()); })
      .def("yardsticks", &YardsticksOf)
      .def("lacks_actions", &LoadedWorld::LacksActions)
      .def("has_map", [](Self self) { return self.Grid().has_value(); })
      .def("cells", [](Self self) { return self.Source().map.value_or(WorldMap()).cell_of_state; })
      .def("slips", &SlipsOf)
      .def("draw", [](Self self) { return GridOf(self).Draw(); });
}

}  // namespace shieldsmith::python
