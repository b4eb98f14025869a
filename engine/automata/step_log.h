// Episodes as RL code logs them: states, actions, and what the formula sees on each arrival.
#pragma once

#include <cstddef>
#include <cstdint>
#include <span>
#include <vector>

#include "engine/automata/traces.h"
#include "engine/base/names.h"

namespace shieldsmith {

struct StepLog {
  struct Arrival {
    uint32_t action;  // that led here. It means nothing in an episode's first
    uint32_t state;
    uint32_t label;
  };

  enum class Ending : uint8_t { kUntold, kTerminal, kCutShort };

  struct Episode {
    std::vector<Arrival> arrivals;
    Ending ending = Ending::kUntold;
  };

  Names states;
  Names actions;
  Names labels;
  std::vector<Episode> episodes;
};

// The learner sees the labels.
Traces TracesOf(const StepLog& log, ModelType type);

}  // namespace shieldsmith
