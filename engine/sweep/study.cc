#include "engine/sweep/study.h"

#include <fmt/format.h>

#include <map>

#include "engine/world/world_file.h"

namespace shieldsmith {
namespace {

Monitor CompileMonitor(const ArmSettings& settings, const WorldTables& world) {
  Monitor monitor(ParseFormula(settings.spec), world.observations);
  if (monitor.MemoryCount() > kMaxSweepMonitorStates ||
      uint64_t{monitor.MemoryCount()} * world.StateCount() > kMaxSweepProductStates) {
    throw InputError(fmt::format(
        "the spec needs {} monitor states; a sweep takes up to {}, and {} times the world's states",
        monitor.MemoryCount(), kMaxSweepMonitorStates, kMaxSweepProductStates));
  }
  return monitor;
}

}  // namespace

Study::Study(Experiment experiment) : experiment_(std::move(experiment)) {
  experiment_.Validate();
  std::map<std::pair<std::string, std::string>, size_t> worlds_lacking;  // by arm and proposition
  for (const WorldSource& source : experiment_.worlds) {
    const WorldTables& world = worlds_.emplace_back(ParseWorld({source.name, source.text}));
    for (const Arm& arm : experiment_.arms) {
      monitors_.push_back(WithOrigin({fmt::format("arm {} on {}", arm.name, source.name)},
                                     [&] { return CompileMonitor(arm.settings, world); }));
      for (const std::string& name : monitors_.back().UnknownPropositions()) {
        if (name != "pit" && ++worlds_lacking[{arm.name, name}] == experiment_.worlds.size()) {
          warnings_.push_back(fmt::format("arm {}: unknown proposition {}: no world has it",
                                          arm.name, Quoted(name)));
        }
      }
    }
  }
}

}  // namespace shieldsmith
