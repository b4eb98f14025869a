#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "engine/mdp/vocabulary.h"
#include "engine/method/shield_table.h"
#include "engine/spec/monitor.h"

namespace shieldsmith {

struct Perception;

// Builds a ShieldTable by asking ahead of time, for every arrival that the world allows, what the
// shield would permit there. The estimator learns nothing of the world's hidden state or its
// probabilities from that.
class Tabulator {
 public:
  Tabulator(const Perception& world, const Monitor& monitor) : world_(world), monitor_(monitor) {}

  // `permit_of(place, observation, monitor state)` gives the permit for such an arrival.
  template <typename PermitOf>
  ShieldTable ByPlace(PermitOf permit_of) const {
    std::vector<kernels::ShieldOutput> permits;
    permits.reserve(Places().size() * monitor_.MemoryCount());
    for (uint32_t place = 0; const Place& seen : Places()) {
      for (uint32_t memory = 0; memory < monitor_.MemoryCount(); ++memory) {
        permits.push_back(permit_of(place, seen.observation, memory));
      }
      ++place;
    }
    return TabulatePlaces(permits);
  }

  // `permits` has one for each state that the agent can tell apart.
  ShieldTable ByState(std::span<const kernels::ShieldOutput> permits) const {
    return ByPlace([&, places = Places()](uint32_t place, uint32_t, uint32_t) {
      return permits[places[place].state];
    });
  }

  // `permits` has one for each true place, and within it for each memory of the monitor.
  ShieldTable ByTruePlace(std::span<const kernels::ShieldOutput> permits) const;

 private:
  std::span<const Place> Places() const;
  ShieldTable TabulatePlaces(std::span<const kernels::ShieldOutput> permits) const;
  template <typename IndexOf>
  ShieldTable Tabulate(std::span<const kernels::ShieldOutput> permits, IndexOf index_of) const;

  const Perception& world_;
  const Monitor& monitor_;
};

}  // namespace shieldsmith
