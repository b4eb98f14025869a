// How much memory a run may need, if all its episodes take the most steps.
#pragma once

#include <cstdint>

#include "engine/sweep/study.h"

namespace shieldsmith {

// What a run's memory grows with.
struct WorldSize {
  uint64_t states;  // that the agent can tell apart
  uint64_t places;
  uint64_t edges;
  uint32_t actions;
  uint32_t monitor_states;
  uint32_t symbols;
};

uint64_t BytesOfRun(const Experiment& experiment, const ArmSettings& settings,
                    const ArmParts& parts, const WorldSize& size);

// The bound for one run of a study. A simulator's states are not known in advance, so its bound
// leaves them out, and its run watches them itself.
uint64_t BytesOfRun(const Study& study, size_t run);

}  // namespace shieldsmith
