#pragma once

#include <cstdint>
#include <functional>

#include "engine/agent/experience.h"
#include "engine/agent/shield_table.h"
#include "engine/spec/monitor.h"

namespace shieldsmith {

struct WorldTables;

// Turns "the mask for what the agent sees now" into a table, by asking ahead for every tile. The
// answers are those that the agent would get on arrival, and the world stays hidden in here.
class Tabulator {
 public:
  Tabulator(const WorldTables& world, const Monitor& monitor) : world_(world), monitor_(monitor) {}

  // The second argument is the monitor's memory on arrival.
  ShieldTable ByPercept(const std::function<uint8_t(Percept, uint32_t)>& mask_of) const;
  ShieldTable ByState(const std::function<uint8_t(uint32_t, uint32_t)>& mask_of) const;

 private:
  template <typename MaskOf>
  ShieldTable Tabulate(MaskOf mask_of) const;

  const WorldTables& world_;
  const Monitor& monitor_;
};

}  // namespace shieldsmith
