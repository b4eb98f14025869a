// Numbers what an agent can tell apart in a world: its observations and Places.
#pragma once

#include <cstdint>
#include <vector>

#include "engine/mdp/vocabulary.h"
#include "engine/world/world.h"

namespace shieldsmith {

// A state of the world, including its hidden bits, with the observation on arriving there.
struct TruePlace {
  uint32_t state;
  uint32_t observation;

  auto operator<=>(const TruePlace&) const = default;  // NOLINT(modernize-use-nullptr)
};

// An observation is named by its label. Where one label comes with different sets of actions, or
// ends the episode only at times, the name says which: "ice__no_jump", "ice__end".
struct Perception {
  explicit Perception(const World& world);
  explicit Perception(Vocabulary known);  // of a simulator, whose places hide nothing known

  Vocabulary vocabulary;
  std::vector<TruePlace> true_places;  // without repeats, and a world's are sorted
  std::vector<uint32_t> place_of_true_place;
  std::vector<uint32_t> true_place_of_edge;
  std::vector<uint32_t> true_place_of_start;
};

}  // namespace shieldsmith
