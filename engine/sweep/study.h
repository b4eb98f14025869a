#pragma once

#include <map>
#include <memory>
#include <string>
#include <string_view>
#include <vector>

#include "engine/method/arm_parts.h"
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
  const WorldTables& World(size_t world) const { return worlds_[world].tables; }
  const kernels::TransitionTables& Tables() const { return *transitions_; }

  // The spec by which all arms' violations on that world are counted.
  const std::string& SpecOf(size_t world) const { return worlds_[world].spec; }

  // The arm's settings, with the table's own value for each key that the arm does not set.
  const ArmSettings& SettingsOf(size_t world, size_t arm) const { return worlds_[world].arms[arm]; }

  const ArmParts& PartsOf(size_t arm) const { return parts_[arm]; }

  // The monitor of the arm's spec on that world. It reads the world's observations.
  const Monitor& MonitorOf(size_t world, size_t arm) const {
    return worlds_[world].monitors.at(SettingsOf(world, arm).spec);
  }

  // Warnings about the input: what had to be assumed, and what is unlikely to be meant.
  const std::vector<std::string>& Warnings() const { return warnings_; }

 private:
  struct StudiedWorld {
    WorldTables tables;
    std::string spec;
    std::vector<ArmSettings> arms;
    std::map<std::string, Monitor> monitors{};  // by spec
  };

  void AddWorld(const WorldSource& source);

  Experiment experiment_;
  std::shared_ptr<kernels::TransitionTables> transitions_ =
      std::make_shared<kernels::TransitionTables>();
  std::vector<ArmParts> parts_;
  std::vector<StudiedWorld> worlds_;
  std::vector<std::string> warnings_;
};

}  // namespace shieldsmith
