#include "engine/sweep/study_warnings.h"

#include <fmt/format.h>

#include <algorithm>
#include <iterator>
#include <map>
#include <set>

#include "engine/base/text.h"
#include "engine/spec/spec_warnings.h"
#include "engine/world/table_file.h"

namespace shieldsmith {
namespace {

constexpr std::string_view kCheckTheSpec =
    "so it is false everywhere. Check the spec against the labels";

std::vector<std::string> WarningsAboutSpec(const Formula& spec,
                                           std::span<const std::string> labels) {
  std::vector<std::string> causes = NearMissWarnings(spec, labels);
  if (auto cause = ExpiryWarning(spec, "--set horizon=")) causes.push_back(std::move(*cause));
  return causes;
}

bool Takes(const std::string& key, std::string_view value) {
  try {
    ArmSettings().Set(key, value);
    return true;
  } catch (const InputError&) {
    return false;
  }
}

// The words of a text, as views into it.
std::vector<std::string_view> WordsOf(std::string_view text) {
  std::vector<std::string_view> words;
  for (const auto* at = text.begin(); at != text.end();) {
    const auto* const first = std::find_if(at, text.end(), IsWordByte);
    at = std::find_if_not(first, text.end(), IsWordByte);
    if (first != at) words.emplace_back(first, at);
  }
  return words;
}

// Whether `rest`, the text after a setting's name in a comment, gives it a value. Prose has such
// names too, as in "the risk is high", so in the middle of a line it takes '=' or ':'.
bool GivesValue(const std::string& key, std::string_view rest, bool key_leads) {
  constexpr std::string_view kPadding = " \t\"',;";
  rest.remove_prefix(std::min(rest.find_first_not_of(kPadding), rest.size()));
  if (rest.starts_with('=') || (key_leads && rest.starts_with(':'))) return true;
  if (!key_leads && !rest.starts_with(':')) return false;
  rest = rest.substr(0, rest.find_last_not_of(kPadding) + 1);
  if (rest.starts_with(':')) rest = Trim(rest.substr(1));
  if (Takes(key, rest)) return true;
  if (key == "spec") return false;  // any word parses as a formula, so that shows nothing
  std::vector<std::string_view> words = WordsOf(rest);
  // The value comes first or second, as in "5 steps" or "is 5".
  words.resize(std::min<size_t>(words.size(), 2));
  return std::ranges::any_of(words, [&](std::string_view word) { return Takes(key, word); });
}

// The key that a remark such as "max steps: 5" seems to set.
std::optional<std::string> KeyMeantBy(std::string_view remark) {
  const std::vector<std::string_view> words = WordsOf(remark);
  for (const auto& [key, unused] : ArmSettings().List()) {
    if (IsKeyOfArmsOnly(key) || IsCommentInTables(key)) continue;
    for (size_t first = 0; first < words.size(); ++first) {
      for (size_t last = first; last < std::min(first + 2, words.size()); ++last) {
        const std::string_view name(words[first].begin(), words[last].end());
        if ((name == key || IsNearMiss(name, key)) &&
            GivesValue(key, {name.end(), remark.end()}, first == 0)) {
          return key;
        }
      }
    }
  }
  return std::nullopt;
}

void WarnOfWorld(const Study& study, size_t index, std::vector<std::string>& warnings) {
  if (study.SimulatorOf(index) != nullptr) {
    std::set<std::string> specs{study.SpecOf(index)};
    for (size_t arm = 0; arm < study.Setup().arms.size(); ++arm) {
      specs.insert(study.SettingsOf(index, arm).spec);
    }
    for (const std::string& spec : specs) {
      for (const std::string& cause : WarningsAboutSpec(ParseFormula(spec), {})) {
        warnings.push_back(fmt::format("world {}: {}", study.Setup().worlds[index].name, cause));
      }
    }
    return;
  }
  uint32_t max_steps = kMaxEpisodeSteps;
  for (size_t arm = 0; arm < study.Setup().arms.size(); ++arm) {
    max_steps = std::min(max_steps, study.SettingsOf(index, arm).max_steps);
  }
  std::ranges::move(WarningsAbout(study.Setup().worlds[index], study.World(index).Source(),
                                  study.SpecOf(index), max_steps),
                    std::back_inserter(warnings));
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
      if (study.SimulatorOf(world) != nullptr) continue;  // only its runs meet its labels
      const ArmSettings& settings = study.SettingsOf(world, arm);
      const bool is_idle = study.PartsOf(arm).rule == nullptr && settings.spec == kDefaultSpec;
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
    std::vector<std::string> labels;
    for (const size_t world : use.worlds) {
      std::ranges::copy(study.World(world).GetVocabulary().Labels(), std::back_inserter(labels));
    }
    std::ranges::for_each(WarningsAboutSpec(ParseFormula(entry.first), labels), warn);
    for (const auto& [name, count] : use.worlds_lacking) {
      if (count < use.worlds.size()) continue;
      warn(fmt::format("unknown proposition {}: no world has it, {}", Quoted(name), kCheckTheSpec));
    }
  }
}

}  // namespace

std::vector<std::string> WarningsAbout(const WorldSource& source, const World& world,
                                       const std::string& spec, uint32_t max_steps) {
  std::vector<std::string> warnings;
  const auto warn = [&](const std::string& cause) {
    warnings.push_back(fmt::format("world {}: {}", source.name, cause));
  };
  std::ranges::for_each(world.warnings, warn);
  if (!world.own_spec) {
    for (const auto& [text, line] : TableRemarks({source.name, source.text})) {
      if (const std::optional<std::string> key = KeyMeantBy(text)) {
        warn(fmt::format("line {}: {} is ignored; to set {}, write '# {} = VALUE'", line,
                         Quoted(text), *key, *key));
      }
    }
    const Formula formula = ParseFormula(spec);
    std::ranges::for_each(WarningsAboutSpec(formula, world.labels), warn);
    const Monitor judge(formula, world.labels);
    for (const std::string& name : judge.UnknownPropositions()) {
      warn(
          fmt::format("unknown proposition {} in {}: no label has it, {}, or add a line such as "
                      "'# spec = G !unsafe'",
                      Quoted(name), Quoted(spec), kCheckTheSpec));
    }
  }
  if (!world.HasGoal()) return warnings;

  if (const std::optional<uint32_t> steps = world.FewestStepsToGoal(); !steps) {
    warn("no way leads from a start to a goal");
  } else if (*steps > max_steps) {
    warn(
        fmt::format("the goal is at least {} steps away, beyond max_steps = {}; raise that with "
                    "--set max_steps=N",
                    *steps, max_steps));
  }
  return warnings;
}

std::vector<std::string> WarningsAbout(const Study& study) {
  std::vector<std::string> warnings;
  for (size_t world = 0; world < study.Setup().worlds.size(); ++world) {
    WarnOfWorld(study, world, warnings);
  }
  WarnOfArms(study, warnings);
  std::ranges::move(WarningsOfMissingModels(study.Setup()), std::back_inserter(warnings));
  return warnings;
}

std::vector<std::string> WarningsOfMissingModels(const Experiment& experiment) {
  std::vector<std::string> warnings;
  for (const Arm& arm : experiment.arms) {
    if (!arm.LacksItsModel()) continue;
    warnings.push_back(fmt::format(
        "arm {} names the shield {} but has no model, so nothing is blocked in its runs",
        Quoted(arm.name), arm.settings.Get("shield")));
  }
  return warnings;
}

}  // namespace shieldsmith
