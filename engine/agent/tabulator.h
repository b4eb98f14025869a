#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "engine/agent/shield_table.h"
#include "engine/spec/monitor.h"

namespace shieldsmith {

struct Perception;

// Turns "the mask for what the agent sees now" into a table, by asking ahead for every arrival. The
// answers are those that the agent would get when it is there, and the world stays hidden in here.
class Tabulator {
 public:
  Tabulator(const Perception& world, const Monitor& monitor) : world_(world), monitor_(monitor) {}

  // `masks` has one for each place or percept, and within it for each memory of the monitor.
  ShieldTable ByPlace(std::span<const kernels::ActionSet> masks) const;
  ShieldTable ByPercept(std::span<const kernels::ActionSet> masks) const;

 private:
  template <typename IndexOf>
  ShieldTable Tabulate(std::span<const kernels::ActionSet> masks, IndexOf index_of) const;

  const Perception& world_;
  const Monitor& monitor_;
};

}  // namespace shieldsmith
