// Hands a run's logged episodes to its model.
#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "engine/models/shield_model.h"
#include "engine/world/world_tables.h"

namespace shieldsmith {

class Feeder {
 public:
  // A plain feeder tells every step by itself. Any other takes shortcuts with the same effect.
  Feeder(const WorldTables& world, const Monitor& monitor, ShieldModel& model, bool is_plain);

  // Returns whether the episodes are worth a new shield at once.
  bool Feed(std::span<const kernels::LoggedStep> log);

 private:
  // An outcome that has been told as a harmless step from one place to another.
  struct Familiar {
    uint32_t from = Place::kUnknown - 1;
    uint32_t to = 0;
    uint32_t repeats = 0;  // since the model last heard of it
  };

  bool FeedNewsAndRepeats(std::span<const kernels::LoggedStep> log);
  void FeedWholeTraces(std::span<const kernels::LoggedStep> log);
  bool Tell(AgentStep before, kernels::LoggedStep logged);

  const WorldTables& world_;
  const Monitor& monitor_;
  ShieldModel& model_;
  bool is_plain_;
  Trail trail_;
  std::vector<Familiar> familiar_;  // by the world's outcomes
  std::vector<uint32_t> familiar_outcomes_;
};

}  // namespace shieldsmith
