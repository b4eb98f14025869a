#include "engine/sweep/study.h"

#include <fmt/format.h>

#include <map>
#include <set>

#include "engine/spec/expiry.h"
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
  for (const WorldSource& source : experiment_.worlds) {
    const WorldTables& world = worlds_.emplace_back(ParseWorld({source.name, source.text}));
    for (const Arm& arm : experiment_.arms) {
      monitors_.push_back(WithOrigin({fmt::format("arm {} on {}", arm.name, source.name)},
                                     [&] { return CompileMonitor(arm.settings, world); }));
    }
  }
  WarnOfSpecs();
}

// Once for each spec, however many arms share it.
void Study::WarnOfSpecs() {
  std::set<std::string_view> seen;
  for (size_t arm = 0; arm < experiment_.arms.size(); ++arm) {
    const ArmSettings& settings = experiment_.arms[arm].settings;
    const bool spec_is_idle = settings.model == ModelKind::kNone && settings.spec == kDefaultSpec;
    if (spec_is_idle || !seen.insert(settings.spec).second) continue;
    const auto warn = [&](const std::string& cause) {
      warnings_.push_back(fmt::format("arm {}: {}", experiment_.arms[arm].name, cause));
    };
    if (const auto cause = ExpiryWarning(ParseFormula(settings.spec), "--set horizon="))
      warn(*cause);
    std::map<std::string_view, size_t> worlds_lacking;
    for (size_t world = 0; world < worlds_.size(); ++world) {
      for (const std::string& name : VocabularyOf(world, arm).monitor.UnknownPropositions()) {
        if (++worlds_lacking[name] < worlds_.size()) continue;
        warn("unknown proposition " + Quoted(name) +
             ": no world has it, so it is false everywhere. Check the spec against the labels");
      }
    }
  }
}

}  // namespace shieldsmith
