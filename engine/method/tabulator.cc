#include "engine/method/tabulator.h"

#include "engine/world/perception.h"

namespace shieldsmith {

// One row for each memory of the monitor, and in it one slot for each true place.
template <typename IndexOf>
ShieldTable Tabulator::Tabulate(std::span<const kernels::ShieldOutput> permits,
                                IndexOf index_of) const {
  const auto true_places = static_cast<uint32_t>(world_.true_places.size());
  const uint32_t memories = monitor_.MemoryCount();
  std::vector<kernels::Slot> slots;
  slots.reserve(size_t{memories} * true_places);
  for (uint32_t memory = 0; memory < memories; ++memory) {
    for (uint32_t true_place = 0; true_place < true_places; ++true_place) {
      const uint32_t next =
          monitor_.MemoryOf(monitor_.Next(memory, world_.true_places[true_place].observation));
      slots.push_back({memory * true_places, next * true_places,
                       permits[index_of(true_place) * memories + next]});
    }
  }
  return {kernels::ShieldInput::kTruePlace, std::move(slots), {}};
}

std::span<const Place> Tabulator::Places() const { return world_.vocabulary.places; }

ShieldTable Tabulator::TabulatePlaces(std::span<const kernels::ShieldOutput> permits) const {
  return Tabulate(permits,
                  [&](uint32_t true_place) { return world_.place_of_true_place[true_place]; });
}

ShieldTable Tabulator::ByTruePlace(std::span<const kernels::ShieldOutput> permits) const {
  return Tabulate(permits, [](uint32_t true_place) { return true_place; });
}

}  // namespace shieldsmith
