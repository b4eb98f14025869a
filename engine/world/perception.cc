#include "engine/world/perception.h"

#include <algorithm>

namespace shieldsmith {
namespace {

// An observation that is not yet named. `available` is empty at the end of an episode.
struct Appearance {
  uint32_t label;
  kernels::ActionSet available;

  auto operator<=>(const Appearance&) const = default;  // NOLINT(modernize-use-nullptr)
};

// Sorts `items` and drops repeats. Returns the new index of each original item.
template <typename Item>
std::vector<uint32_t> Condense(std::vector<Item>& items) {
  const std::vector<Item> original = items;
  std::ranges::sort(items);
  items.erase(std::unique(items.begin(), items.end()), items.end());
  items.shrink_to_fit();
  std::vector<uint32_t> indices;
  indices.reserve(original.size());
  for (const Item& item : original) {
    indices.push_back(static_cast<uint32_t>(std::ranges::lower_bound(items, item) - items.begin()));
  }
  return indices;
}

std::string TellApart(const World& world, std::string name, kernels::ActionSet available) {
  const auto add = [&](const std::string& mark) { name += (name.empty() ? "" : "__") + mark; };
  if (available == 0) add("end");
  for (uint32_t action = 0; action < world.ActionCount() && available != 0; ++action) {
    if (!kernels::Has(available, action)) add("no_" + world.actions[action]);
  }
  return name;
}

void NameObservations(const World& world, const std::vector<Appearance>& appearances,
                      Vocabulary& vocabulary) {
  const std::vector<bool> is_goal = world.GoalLabels();
  std::vector<uint32_t> variants(world.labels.size());
  for (const Appearance& appearance : appearances) ++variants[appearance.label];
  for (const auto& [label, available] : appearances) {
    const bool lacks_actions =
        available != 0 && available != kernels::FirstActions(world.ActionCount());
    const std::string& text = world.labels[label];
    const std::string name = variants[label] > 1 ? TellApart(world, text, available) : text;
    vocabulary.AddObservation(
        name.empty() ? "_" : name,  // a trace file has no empty cells
        {text, available == 0, is_goal[label], lacks_actions ? available : kernels::kEveryAction});
  }
}

}  // namespace

Perception::Perception(const World& world) {
  // Lists every way of arriving in a state: the edges, then the starts, then the labelled states.
  std::vector<Appearance> appearances;
  const auto arrive = [&](uint32_t state, uint32_t label, bool is_terminal) {
    true_places.push_back({state, 0});
    appearances.push_back({label, is_terminal ? 0 : world.ActionsOf(state)});
  };
  for (uint32_t edge = 0; edge < world.graph.EdgeCount(); ++edge) {
    arrive(world.graph.target[edge], world.effects[edge].label, world.effects[edge].is_terminal);
  }
  for (const Start& start : world.starts) arrive(start.state, start.label, false);
  for (uint32_t state = 0; state < world.state_labels.size(); ++state) {
    arrive(state, world.state_labels[state], false);
  }

  const std::vector<uint32_t> observations = Condense(appearances);
  for (const std::string& action : world.actions) vocabulary.alphabet.actions.Intern(action);
  vocabulary.state_names = world.state_names;
  NameObservations(world, appearances, vocabulary);
  for (size_t i = 0; i < true_places.size(); ++i) true_places[i].observation = observations[i];
  true_place_of_edge = Condense(true_places);
  const auto starts = true_place_of_edge.begin() + world.graph.EdgeCount();
  true_place_of_start.assign(starts, starts + static_cast<ptrdiff_t>(world.starts.size()));
  true_place_of_edge.resize(world.graph.EdgeCount());

  for (const auto& [state, observation] : true_places) {
    vocabulary.places.push_back({world.AgentState(state), observation});
  }
  place_of_true_place = Condense(vocabulary.places);
  if (world.starts.size() > 1) vocabulary.AllowSeveralStarts();
}

Perception::Perception(Vocabulary known) : vocabulary(std::move(known)) {
  for (const auto [state, observation] : vocabulary.places) {
    place_of_true_place.push_back(static_cast<uint32_t>(true_places.size()));
    true_places.push_back({state, observation});
  }
}

}  // namespace shieldsmith
