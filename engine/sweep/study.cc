#include "engine/sweep/study.h"

#include <fmt/format.h>

#include <algorithm>
#include <set>

#include "engine/mdp/traces.h"
#include "engine/method/world_settings.h"
#include "engine/sweep/study_warnings.h"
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

}  // namespace

Study::Study(Experiment experiment) : experiment_(std::move(experiment)) {
  experiment_.Validate();
  for (const Arm& arm : experiment_.arms) parts_.emplace_back(arm.settings);
  for (const WorldSource& source : experiment_.worlds) AddWorld(source);
  warnings_ = WarningsAbout(*this);
}

void Study::AddWorld(const WorldSource& source) {
  kernels::ThrowIfStopped();
  shieldsmith::World parsed = ParseWorld({source.name, source.text});
  CheckWorldSettings(parsed, source.name);
  std::vector<ArmSettings> arms;
  for (const Arm& arm : experiment_.arms) {
    ArmSettings& settings = arms.emplace_back(arm.settings);
    for (const WorldSetting& setting : parsed.settings) {
      if (!arm.Sets(setting.key)) settings.Set(setting.key, setting.value);
    }
  }
  WithOrigin({source.name}, [&] {
    const std::string spec = SpecOfWorld(parsed, arms);
    worlds_.push_back(
        {{std::move(parsed), ParseFormula(spec), transitions_}, spec, std::move(arms)});
  });

  StudiedWorld& world = worlds_.back();
  for (size_t arm = 0; arm < world.arms.size(); ++arm) {
    const ArmSettings& settings = world.arms[arm];
    WithOrigin({fmt::format("arm {} on {}", experiment_.arms[arm].name, source.name)}, [&] {
      CheckArm(experiment_, settings, parts_[arm]);
      if (world.monitors.contains(settings.spec)) return;
      world.monitors.emplace(settings.spec, CompileMonitor(settings.spec, world.tables));
    });
  }
}

}  // namespace shieldsmith
