#pragma once

#include <string>

#include "engine/world/world.h"
#include "tests/support.h"

namespace shieldsmith {

struct WorldShape {
  uint32_t states = 12;
  uint32_t actions = 4;
  uint32_t most_outcomes = 4;
  uint32_t starts = 1;
  bool lacks_actions = false;
  uint32_t bonuses = 0;
};

// With the labels "", "a", "goal" and "unsafe", each of which may or may not end the episode.
inline World RandomTable(Dice& dice, const WorldShape& shape) {
  World world;
  world.labels = {"", "a", "goal", "unsafe"};
  world.usual_reward = -0.5;
  for (uint32_t i = 0; i < shape.actions; ++i) world.actions.push_back("a" + std::to_string(i));
  for (uint32_t i = 0; i < shape.starts; ++i) {
    world.starts.push_back({i, i % 2, 1.0 / shape.starts});
  }
  const auto add_choice = [&](uint32_t action) {
    const uint32_t outcomes = dice.OneIn(2) ? 1 : 1 + dice.Below(shape.most_outcomes);
    for (uint32_t i = 1; i <= outcomes; ++i) {
      world.graph.AddEdge(dice.Below(shape.states), 2.0 * i / (outcomes * (outcomes + 1)));
      const uint32_t label = dice.OneIn(6) ? 2 + dice.Below(2) : dice.Below(2);
      const auto bonus = static_cast<uint8_t>(dice.OneIn(6) ? dice.Below(shape.bonuses + 1) : 0);
      world.effects.push_back({dice.OneIn(2) ? -0.5 : 0.1 * dice.Below(70) - 3, label,
                               dice.OneIn(label < 2 ? 40 : 2), bonus});
    }
    world.graph.EndChoice();
    world.choice_action.push_back(action);
  };
  for (uint32_t state = 0; state < shape.states; ++state) {
    world.state_names.push_back("s" + std::to_string(state));
    for (uint32_t action = 0; action < shape.actions; ++action) {
      const bool is_sure = state == 0 || action == state % shape.actions;
      if (is_sure || !shape.lacks_actions || !dice.OneIn(3)) add_choice(action);
    }
    world.graph.EndState();
  }
  return world;
}

}  // namespace shieldsmith
