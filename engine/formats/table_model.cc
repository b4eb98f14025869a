#include <algorithm>
#include <compare>
#include <vector>

#include "engine/base/names.h"
#include "engine/formats/model_file.h"
#include "engine/method/settings.h"
#include "engine/method/world_settings.h"
#include "engine/solve/limits.h"
#include "engine/world/table_file.h"

namespace shieldsmith {
namespace {

// A state of the converted model. A table puts labels and termination on transitions, so each table
// state is split by the label and the terminal flag with which it is entered.
struct TableArrival {
  uint32_t state;
  bool is_final;
  uint32_t label;

  auto operator<=>(const TableArrival&) const = default;  // NOLINT(*-use-nullptr): a false alarm
};

TableArrival ArrivalBy(const World& world, uint32_t edge) {
  return {world.graph.target[edge], world.effects[edge].is_terminal, world.effects[edge].label};
}

// The model's states, sorted so that they can be found by binary search.
std::vector<TableArrival> ArrivalsOf(const World& world) {
  std::vector<TableArrival> arrivals;
  for (const Start& start : world.starts) arrivals.push_back({start.state, false, start.label});
  for (uint32_t edge = 0; edge < world.graph.EdgeCount(); ++edge) {
    arrivals.push_back(ArrivalBy(world, edge));
  }
  std::ranges::sort(arrivals);
  arrivals.erase(std::unique(arrivals.begin(), arrivals.end()), arrivals.end());
  ShieldSize size{arrivals.size()};
  for (const TableArrival& arrival : arrivals) {
    if (arrival.is_final) continue;
    size.choices += world.graph.Choices(arrival.state).size();
    size.edges += world.graph.EdgesOfState(arrival.state).size();
  }
  size.Check("the table as a model");
  return arrivals;
}

// A table state's first copy keeps its name, and further copies are named like "reef/unsafe/end".
std::vector<std::string> NamesOfArrivals(const World& world,
                                         const std::vector<TableArrival>& arrivals) {
  Names taken;
  for (const std::string& name : world.state_names) taken.Intern(name);
  std::vector<std::string> names;
  for (size_t i = 0; i < arrivals.size(); ++i) {
    const auto [state, is_final, label] = arrivals[i];
    std::string& name = names.emplace_back(world.state_names[state]);
    if (i == 0 || arrivals[i - 1].state != state) continue;
    name.append("/").append(world.labels[label]).append(is_final ? "/end" : "");
    name = taken[taken.AddDistinct(name)];
  }
  return names;
}

}  // namespace

Mdp ParseTableModel(const TextFile& file) {
  World world = ParseTable(file);
  CheckWorldSettings(world, file.name);
  if (world.observations) {
    world.warnings.emplace_back(
        "the column 'observation' is not read: this shield and its bounds hold only for an agent "
        "that sees the state itself");
  }
  ArmSettings settings;
  for (const WorldSetting& setting : world.settings) settings.Set(setting.key, setting.value);
  TableFacts table{{}, {}, {}, settings.spec, settings.max_steps, world.warnings};

  const std::vector<TableArrival> arrivals = ArrivalsOf(world);
  const auto index_of = [&](const TableArrival& arrival) {
    return static_cast<uint32_t>(std::ranges::lower_bound(arrivals, arrival) - arrivals.begin());
  };
  Mdp model{.actions = world.actions,
            .labels = world.labels,
            .state_names = NamesOfArrivals(world, arrivals),
            .is_exact = true};
  for (const auto& [state, is_final, label] : arrivals) {
    for (const uint32_t choice :
         is_final ? kernels::IndexRange(0, 0) : world.graph.Choices(state)) {
      for (const uint32_t edge : world.graph.Edges(choice)) {
        model.graph.AddEdge(index_of(ArrivalBy(world, edge)), world.graph.probability[edge]);
      }
      model.EndChoice(world.choice_action[choice]);
    }
    model.graph.EndState();
    model.state_label.push_back(label);
    table.state_names.push_back(world.state_names[state]);
    table.is_final.push_back(is_final ? 1 : 0);
  }
  for (const Start& start : world.starts) {
    model.other_starts.push_back(index_of({start.state, false, start.label}));
    table.start_chances.push_back(start.probability);
  }
  model.initial_state = model.other_starts.front();
  model.other_starts.erase(model.other_starts.begin());
  model.table = std::move(table);
  return model;
}

}  // namespace shieldsmith
