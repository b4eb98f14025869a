// A shield as a policy's file holds it: a Mealy machine that reads each arrival, and gives the row
// that says which actions are allowed. docs/formats.md has the format.
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "engine/method/shield_rule.h"

namespace shieldsmith {

struct FoldedShield {
  // The input that an arrival in `state` gives. Without a label, any label gives it.
  struct Arrival {
    std::string state;
    std::optional<std::string> label;
    uint32_t input;
  };

  struct Position {
    uint32_t node = 0;
    uint32_t row = 0;

    bool operator==(const Position&) const = default;
  };

  // Where no move fits, the machine stays. A start has no action.
  struct Move {
    uint32_t node;
    std::optional<uint32_t> action;
    uint32_t input;
    Position to;
  };

  std::vector<Arrival> arrivals;
  bool reads_actions = false;  // if false, no move has an action
  Position start;
  std::vector<Move> moves;

  Masks masks;
  std::vector<uint32_t> state_of_row;  // a state of `masks` that has the row's content
  float share = 1;                     // of a budget's slack, which one step may spend
};

}  // namespace shieldsmith
