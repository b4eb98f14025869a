#pragma once

#include <map>
#include <memory>
#include <optional>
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

  // Each world is either a simulator or a table, and for a table SimulatorOf is null.
  const SimulatorEntry* SimulatorOf(size_t world) const { return worlds_[world].simulator.get(); }
  const WorldTables& World(size_t world) const { return worlds_[world].tables.value(); }

  // The simulator that this run plays, or null if the kernels play it. A table is played like a
  // simulator if the agent's state is not the table's own.
  const SimulatorEntry* PlayerOf(RunKey key) const {
    return worlds_[key.world].players[key.arm].get();
  }

  // Whether the world or a part of the arm is a user's code.
  bool HasUsersCode(RunKey key) const {
    return SimulatorOf(key.world) != nullptr || PartsOf(key.arm).has_users_part;
  }

  // Whether this program has all of that code. The second throws an InputError if it has not.
  bool HasCodeHere(RunKey key) const {
    const SimulatorEntry* simulator = SimulatorOf(key.world);
    return PartsOf(key.arm).missing_part.empty() && (simulator == nullptr || simulator->make);
  }
  void CheckCodeIsHere(RunKey key) const;

  const kernels::TransitionTables& Tables() const { return *transitions_; }

  // The spec by which all arms' violations on that world are counted.
  const std::string& SpecOf(size_t world) const { return worlds_[world].spec; }

  // The arm's settings, with the table's own value for each key that the arm does not set.
  const ArmSettings& SettingsOf(size_t world, size_t arm) const { return worlds_[world].arms[arm]; }

  const ArmParts& PartsOf(size_t arm) const { return parts_[arm]; }

  // The monitor of the arm's spec on that table. It reads the world's observations.
  const Monitor& MonitorOf(size_t world, size_t arm) const {
    return worlds_[world].monitors.at(SettingsOf(world, arm).spec);
  }

  // Warnings about the input: what had to be assumed, and what is unlikely to be meant.
  const std::vector<std::string>& Warnings() const { return warnings_; }

 private:
  struct StudiedWorld {
    std::vector<ArmSettings> arms;
    std::string spec{};
    std::optional<WorldTables> tables{};
    std::shared_ptr<const SimulatorEntry> simulator{};
    std::vector<std::shared_ptr<const SimulatorEntry>> players{};  // by arm
    std::map<std::string, Monitor> monitors{};                     // by spec
  };

  void AddTable(const WorldSource& source);
  void AddSimulator(const WorldSource& source);
  StudiedWorld& AddWorld(const std::vector<WorldSetting>& settings);

  Experiment experiment_;
  std::shared_ptr<kernels::TransitionTables> transitions_ =
      std::make_shared<kernels::TransitionTables>();
  std::vector<ArmParts> parts_;
  std::vector<StudiedWorld> worlds_;
  std::vector<std::string> warnings_;
};

}  // namespace shieldsmith
