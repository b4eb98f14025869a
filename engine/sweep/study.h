#pragma once

#include <vector>

#include "engine/models/shield_model.h"
#include "engine/spec/monitor.h"
#include "engine/sweep/experiment.h"
#include "engine/world/world_tables.h"

namespace shieldsmith {

inline constexpr uint32_t kMaxSweepMonitorStates = 256;
inline constexpr uint64_t kMaxSweepProductStates = 16'000'000;  // of the world and the monitor

// An experiment with its worlds and formulas compiled. Whatever can be wrong with the input has
// been reported once this exists.
class Study {
 public:
  explicit Study(Experiment experiment);

  const Experiment& Setup() const { return experiment_; }
  const WorldTables& World(size_t world) const { return worlds_[world]; }
  Vocabulary VocabularyOf(size_t world, size_t arm) const {
    return {kDirections, worlds_[world].observations,
            monitors_[world * experiment_.arms.size() + arm]};
  }

  // About formulas that expire, or name a proposition which no world has.
  const std::vector<std::string>& Warnings() const { return warnings_; }

 private:
  void WarnOfSpecs();

  Experiment experiment_;
  std::vector<WorldTables> worlds_;
  std::vector<Monitor> monitors_;
  std::vector<std::string> warnings_;
};

}  // namespace shieldsmith
