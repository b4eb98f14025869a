#include "engine/sweep/study.h"

#include <fmt/format.h>

#include <algorithm>
#include <set>

#include "engine/base/text.h"
#include "engine/mdp/traces.h"
#include "engine/method/agent_memory.h"
#include "engine/method/world_settings.h"
#include "engine/sweep/simulator_checks.h"
#include "engine/sweep/study_warnings.h"
#include "engine/world/played_table.h"
#include "engine/world/world_file.h"
#include "kernels/stop.h"

namespace shieldsmith {
namespace {

Monitor CompileMonitor(const std::string& spec, const WorldTables& world) {
  Monitor monitor(ParseFormula(spec), world.GetVocabulary().Labels());
  if (monitor.MemoryCount() > kMaxSweepMonitorStates ||
      monitor.MemoryCount() * world.GetPerception().true_places.size() > kMaxSweepProductStates) {
    throw InputError(fmt::format(
        "the spec needs {} monitor states; a sweep takes up to {}, and {} times the world's states",
        monitor.MemoryCount(), kMaxSweepMonitorStates, kMaxSweepProductStates));
  }
  return monitor;
}

// The one spec by which violations on this world are counted. Arms that were judged by different
// specs could not be compared.
std::string SpecOfWorld(const World& world, const std::vector<ArmSettings>& arms) {
  if (world.own_spec) return *world.own_spec;
  const auto given = std::ranges::find(world.settings, "spec", &WorldSetting::key);
  if (given != world.settings.end()) return given->value;
  std::set<std::string_view> specs;
  for (const ArmSettings& arm : arms) specs.insert(arm.spec);
  if (specs.size() > 1) specs.erase(kDefaultSpec);
  if (specs.size() > 1) {
    throw InputError(
        "the arms have different specs, so the table must say which one counts violations; add a "
        "line such as '# spec = G !unsafe'");
  }
  return std::string(*specs.begin());
}

void CheckArm(const Experiment& experiment, const ArmSettings& settings, const ArmParts& parts) {
  parts.CheckFit();
  const uint64_t episodes = uint64_t{experiment.iterations} * experiment.episodes;
  if ((parts.keeps_traces || parts.reads_traces) &&
      episodes * (settings.max_steps + 2) >= kMaxTraceSymbols) {
    throw InputError(
        fmt::format("iterations x episodes x max_steps is over IOAlergia's limit of {} steps",
                    kMaxTraceSymbols));
  }
}

void CheckPlayedArm(const ArmSettings& settings, const ArmParts& parts, const std::string& spec) {
  for (const std::string& text : {spec, settings.spec}) {
    Monitor{ParseFormula(text)};  // refuses a spec that is too large for unknown labels
  }
  if (parts.estimator != nullptr && !parts.estimator->learns) {
    throw InputError(
        "its model is the world's own table, so it needs a world that has one, and an agent that "
        "sees the state and has no memory");
  }
}

// The entry with the simulator's code, or else one without.
std::shared_ptr<const SimulatorEntry> SimulatorEntryOf(const WorldSource& source) {
  if (source.simulator) return source.simulator;
  for (const auto& entry : Registry::Global().simulators) {
    if (FormatSimulator(*entry) == source.text) return entry;
  }
  return std::make_shared<const SimulatorEntry>(ParseSimulator(source.text));
}

}  // namespace

Study::Study(Experiment experiment) : experiment_(std::move(experiment)) {
  experiment_.Validate();
  for (const Arm& arm : experiment_.arms) parts_.emplace_back(arm.settings);
  for (const WorldSource& source : experiment_.worlds) {
    kernels::ThrowIfStopped();
    IsSimulator(source.text) ? AddSimulator(source) : AddTable(source);
  }
  warnings_ = WarningsAbout(*this);
}

void Study::CheckCodeIsHere(RunKey key) const {
  if (HasCodeHere(key)) return;
  WithOrigin({"arm " + Quoted(experiment_.arms[key.arm].name)},
             [&] { PartsOf(key.arm).CheckCodeIsHere(); });
  if (const SimulatorEntry* simulator = SimulatorOf(key.world)) {
    WithOrigin({"world " + Quoted(experiment_.worlds[key.world].name)},
               [&] { shieldsmith::CheckCodeIsHere(*simulator); });
  }
}

Study::StudiedWorld& Study::AddWorld(const std::vector<WorldSetting>& settings) {
  StudiedWorld& world = worlds_.emplace_back();
  for (const Arm& arm : experiment_.arms) {
    ArmSettings& own = world.arms.emplace_back(arm.settings);
    for (const WorldSetting& setting : settings) {
      if (!arm.Sets(setting.key)) own.Set(setting.key, setting.value);
    }
    own.own = arm.settings.own;  // a world does not replace the defaults in a user's code
  }
  return world;
}

void Study::AddSimulator(const WorldSource& source) {
  WithOrigin({"world " + Quoted(source.name)}, [&] {
    const std::shared_ptr<const SimulatorEntry> entry = SimulatorEntryOf(source);
    StudiedWorld& world = AddWorld(shieldsmith::SettingsOf(entry->facts));
    world.simulator = entry;
    world.spec = entry->facts.spec;
    world.players.assign(world.arms.size(), entry);
    for (size_t arm = 0; arm < world.arms.size(); ++arm) {
      WithOrigin({"arm " + Quoted(experiment_.arms[arm].name)}, [&] {
        CheckArm(experiment_, world.arms[arm], parts_[arm]);
        CheckPlayedArm(world.arms[arm], parts_[arm], world.spec);
      });
    }
  });
}

void Study::AddTable(const WorldSource& source) {
  shieldsmith::World parsed = ParseWorld({source.name, source.text});
  CheckWorldSettings(parsed, source.name);
  if (parsed.observations && !source.reads_observations) {
    parsed.observations.reset();
    parsed.warnings.emplace_back(
        "the column 'observation' is ignored, as it was when this sweep began. The agent sees the "
        "state. Sweep to a new file to hide it");
  }
  StudiedWorld& world = AddWorld(parsed.settings);
  WithOrigin({source.name}, [&] {
    world.spec = SpecOfWorld(parsed, world.arms);
    world.tables.emplace(std::move(parsed), ParseFormula(world.spec), transitions_);
  });
  std::shared_ptr<const SimulatorEntry> player;
  for (size_t arm = 0; arm < world.arms.size(); ++arm) {
    const ArmSettings& settings = world.arms[arm];
    WithOrigin({fmt::format("arm {} on {}", experiment_.arms[arm].name, source.name)}, [&] {
      CheckArm(experiment_, settings, parts_[arm]);
      if (!world.monitors.contains(settings.spec)) {
        world.monitors.emplace(settings.spec, CompileMonitor(settings.spec, *world.tables));
      }
      const shieldsmith::World& table = world.tables->Source();
      const bool is_played = table.observations || settings.sees == Sees::kLabel ||
                             HasMemory(settings, world.monitors.at(settings.spec));
      if (is_played) CheckPlayedArm(settings, parts_[arm], world.spec);
      if (is_played && !player) {
        player = std::make_shared<const SimulatorEntry>(PlayedTable(table, world.spec));
      }
      world.players.push_back(is_played ? player : nullptr);
    });
  }
}

}  // namespace shieldsmith
