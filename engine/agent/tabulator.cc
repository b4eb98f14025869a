#include "engine/agent/tabulator.h"

#include "engine/world/world_tables.h"

namespace shieldsmith {

// One row for each memory of the monitor, and in it one slot for each state of the world.
template <typename MaskOf>
ShieldTable Tabulator::Tabulate(MaskOf mask_of) const {
  const uint32_t states = world_.StateCount();
  ShieldTable table{kernels::ShieldInput::kState, {}, {}};
  table.slots.resize(size_t{monitor_.MemoryCount()} * states + 1);
  for (uint32_t memory = 0; memory < monitor_.MemoryCount(); ++memory) {
    for (uint32_t state = 0; state < states; ++state) {
      const Percept percept{world_.TileOf(state), world_.observation_of_tile[world_.TileOf(state)]};
      const uint32_t next = monitor_.MemoryOf(monitor_.Next(memory, percept.observation));
      table.slots[memory * states + state] = {
          memory * states, kernels::Guard::At(next * states, mask_of(state, percept, next))};
    }
  }
  table.start = table.slots[world_.start].next;
  return table;
}

ShieldTable Tabulator::ByPercept(const std::function<uint8_t(Percept, uint32_t)>& mask_of) const {
  return Tabulate([&](uint32_t, Percept seen, uint32_t memory) { return mask_of(seen, memory); });
}

ShieldTable Tabulator::ByState(const std::function<uint8_t(uint32_t, uint32_t)>& mask_of) const {
  return Tabulate([&](uint32_t state, Percept, uint32_t memory) { return mask_of(state, memory); });
}

}  // namespace shieldsmith
