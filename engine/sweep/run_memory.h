// How much memory a run may need, if all its episodes take the most steps.
#pragma once

#include <algorithm>
#include <cstdint>
#include <span>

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

// The memory that runs need on a GPU. Their traces and models stay on the host.
struct DeviceNeeds {
  // `keeps_logs` says whether even the runs that learn nothing log their steps.
  DeviceNeeds(const Study& study, std::span<const size_t> runs, bool keeps_logs);

  uint64_t Tables() const { return std::max(share_of_tables, largest_tables); }
  uint64_t Total() const { return worlds + agents + Tables(); }

  uint64_t worlds = 0;
  uint64_t agents = 0;  // Q-values and logs

  // The size of a shield or a policy depends on what is learned. So they get as much room as their
  // agents, and at least what the largest can need. If that is too little, the runs take turns.
  uint64_t share_of_tables = 0;
  uint64_t largest_tables = 0;
};

}  // namespace shieldsmith
