#include "engine/sweep/study_warnings.h"

#include <fmt/format.h>

#include <algorithm>
#include <map>
#include <set>

#include "engine/base/text.h"
#include "engine/spec/expiry.h"

namespace shieldsmith {
namespace {

constexpr std::string_view kCheckTheSpec =
    "so it is false everywhere. Check the spec against the labels";

void WarnOfWorld(const Study& study, size_t index, std::vector<std::string>& warnings) {
  const World& world = study.World(index).Source();
  const auto warn = [&](const std::string& cause) {
    warnings.push_back(fmt::format("world {}: {}", study.Setup().worlds[index].name, cause));
  };
  std::ranges::for_each(world.warnings, warn);
  if (!world.own_spec) {
    if (const auto cause = ExpiryWarning(ParseFormula(study.SpecOf(index)), "--set horizon=")) {
      warn(*cause);
    }
    for (const std::string& name : study.World(index).Judge().UnknownPropositions()) {
      warn(
          fmt::format("unknown proposition {} in {}: no label has it, {}, or add a line such as "
                      "'# spec = G !unsafe'",
                      Quoted(name), Quoted(study.SpecOf(index)), kCheckTheSpec));
    }
  }
  if (!world.HasGoal()) return;

  uint32_t max_steps = kMaxEpisodeSteps;
  for (size_t arm = 0; arm < study.Setup().arms.size(); ++arm) {
    max_steps = std::min(max_steps, study.SettingsOf(index, arm).max_steps);
  }
  if (const std::optional<uint32_t> steps = world.FewestStepsToGoal(); !steps) {
    warn("no way leads from a start to a goal");
  } else if (*steps > max_steps) {
    warn(
        fmt::format("the goal is at least {} steps away, beyond max_steps = {}; raise that with "
                    "--set max_steps=N",
                    *steps, max_steps));
  }
}

// A spec that an arm brings to the worlds.
struct SpecInUse {
  size_t first_arm;
  std::set<size_t> worlds{};
  std::map<std::string, size_t> worlds_lacking{};  // by proposition
};

void WarnOfArms(const Study& study, std::vector<std::string>& warnings) {
  const Experiment& experiment = study.Setup();
  std::map<std::string, SpecInUse> specs;
  for (size_t arm = 0; arm < experiment.arms.size(); ++arm) {
    for (size_t world = 0; world < experiment.worlds.size(); ++world) {
      const ArmSettings& settings = study.SettingsOf(world, arm);
      const bool is_idle = settings.model == ModelKind::kNone && settings.spec == kDefaultSpec;
      const bool is_warned_of =
          !study.World(world).Source().own_spec && settings.spec == study.SpecOf(world);
      if (is_idle || is_warned_of) continue;
      SpecInUse& use = specs.try_emplace(settings.spec, SpecInUse{arm}).first->second;
      if (!use.worlds.insert(world).second) continue;
      for (const std::string& name : study.MonitorOf(world, arm).UnknownPropositions()) {
        ++use.worlds_lacking[name];
      }
    }
  }
  for (const auto& entry : specs) {
    const SpecInUse& use = entry.second;
    const auto warn = [&](const std::string& cause) {
      warnings.push_back(fmt::format("arm {}: {}", experiment.arms[use.first_arm].name, cause));
    };
    if (const auto cause = ExpiryWarning(ParseFormula(entry.first), "--set horizon=")) warn(*cause);
    for (const auto& [name, count] : use.worlds_lacking) {
      if (count < use.worlds.size()) continue;
      warn(fmt::format("unknown proposition {}: no world has it, {}", Quoted(name), kCheckTheSpec));
    }
  }
}

}  // namespace

std::vector<std::string> WarningsAbout(const Study& study) {
  std::vector<std::string> warnings;
  for (size_t world = 0; world < study.Setup().worlds.size(); ++world) {
    WarnOfWorld(study, world, warnings);
  }
  WarnOfArms(study, warnings);
  return warnings;
}

}  // namespace shieldsmith
