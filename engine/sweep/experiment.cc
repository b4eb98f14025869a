#include "engine/sweep/experiment.h"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <nlohmann/json.hpp>
#include <set>
#include <unordered_map>

#include "engine/base/error.h"
#include "engine/base/text.h"
#include "engine/base/text_file.h"
#include "engine/method/registry.h"
#include "engine/method/world_settings.h"
#include "engine/world/table_file.h"

namespace shieldsmith {
namespace {

using Json = nlohmann::ordered_json;

template <typename Named>
size_t FindByName(const std::vector<Named>& items, std::string_view name, std::string_view kind) {
  const auto found = std::ranges::find(items, name, &Named::name);
  if (found != items.end()) return found - items.begin();
  std::vector<std::string_view> names;
  names.reserve(items.size());
  for (const Named& item : items) names.push_back(item.name);
  throw InputError(
      fmt::format("no {} {}; there are {}", kind, Quoted(name), fmt::join(names, ", ")));
}

template <typename Named>
std::unordered_map<std::string, size_t> PositionsByName(const std::vector<Named>& items) {
  std::unordered_map<std::string, size_t> positions;
  for (size_t i = 0; i < items.size(); ++i) positions.emplace(items[i].name, i);
  return positions;
}

template <typename Named>
std::vector<size_t> PositionsIn(const std::vector<Named>& whole, const std::vector<Named>& part) {
  const auto by_name = PositionsByName(whole);
  std::vector<size_t> positions;
  positions.reserve(part.size());
  for (const Named& item : part) positions.push_back(by_name.at(item.name));
  return positions;
}

// Appends the items with new names, and hands the others to `compare` with their namesakes.
template <typename Named, typename Compare>
void UniteByName(std::vector<Named>& first, const std::vector<Named>& second, Compare compare) {
  const auto positions = PositionsByName(first);
  for (const Named& item : second) {
    const auto twin = positions.find(item.name);
    twin == positions.end() ? first.push_back(item) : compare(first[twin->second], item);
  }
}

template <typename Named>
void CheckNames(const std::vector<Named>& items, std::string_view kind) {
  if (items.empty()) throw InputError(fmt::format("the experiment has no {}", kind));
  std::set<std::string_view> names;
  for (const Named& item : items) {
    if (item.name.empty() || !IsUtf8(item.name) ||
        std::ranges::any_of(item.name, [](unsigned char c) { return c < ' '; })) {
      throw InputError(fmt::format("{} cannot name a {}", Quoted(item.name), kind));
    }
    if (!names.insert(item.name).second) {
      throw InputError(fmt::format("the {} {} appears twice", kind, Quoted(item.name)));
    }
  }
}

// The settings that tables give themselves. They are read on first use, as that means reading each
// table to its end.
class KeysOfWorlds {
 public:
  explicit KeysOfWorlds(const std::vector<WorldSource>& worlds) : worlds_(worlds) {}

  // The name of a world that gives the key another value, if there is one.
  std::optional<std::string> Overrules(const std::string& key, const ArmSettings& settings) {
    while (settings_.size() < worlds_.size()) {
      const std::string& text = worlds_[settings_.size()].text;
      settings_.push_back(IsSimulator(text) ? SettingsOf(ParseSimulator(text).facts)
                                            : TableSettings({"", text}));
    }
    for (size_t world = 0; world < worlds_.size(); ++world) {
      for (const WorldSetting& setting : settings_[world]) {
        ArmSettings changed = settings;
        if (setting.key == key) changed.Set(key, setting.value);
        if (changed != settings) return worlds_[world].name;
      }
    }
    return std::nullopt;
  }

 private:
  const std::vector<WorldSource>& worlds_;
  std::vector<std::vector<WorldSetting>> settings_;
};

// A setting's value for JSON: numbers and truth values keep their type, and all else is a string.
Json Typed(const std::string& key, const std::string& value) {
  return key != "spec" && Json::accept(value) ? Json::parse(value) : Json(value);
}

}  // namespace

bool WorldSource::HasObservations() const {
  constexpr size_t kLongestHead = 1 << 20;
  return reads_observations && !IsSimulator(text) &&
         HasObservationColumn({name, text.substr(0, text.find('\n', kLongestHead))});
}

bool Arm::Sets(const std::string& key) const {
  return explicit_keys.contains(key) ||
         (ArmSettings::HasKey(key) && settings.Get(key) != ArmSettings().Get(key));
}

bool Experiment::operator==(const Experiment& other) const {
  return worlds == other.worlds && arms == other.arms && seeds == other.seeds &&
         iterations == other.iterations && episodes == other.episodes &&
         eval_episodes == other.eval_episodes;
}

RunKey Experiment::Find(std::string_view world, std::string_view arm, uint64_t seed) const {
  const auto found = std::ranges::lower_bound(seeds, seed);
  if (found == seeds.end() || *found != seed) {
    throw InputError(fmt::format("no seed {}; there are {} from {} to {}", seed, seeds.size(),
                                 seeds.front(), seeds.back()));
  }
  return {FindByName(worlds, world, "world"), FindByName(arms, arm, "arm"),
          static_cast<size_t>(found - seeds.begin())};
}

size_t Experiment::IndexOfRunIn(const Experiment& part, size_t run) const {
  const RunKey key = part.KeyOf(run);
  return IndexOf(Find(part.worlds[key.world].name, part.arms[key.arm].name, part.seeds[key.seed]));
}

std::vector<size_t> Experiment::IndicesOfRunsIn(const Experiment& part) const {
  const std::vector<size_t> arm_positions = PositionsIn(arms, part.arms);
  std::vector<size_t> runs;
  runs.reserve(part.RunCount());
  for (const size_t world : PositionsIn(worlds, part.worlds)) {
    for (const size_t arm : arm_positions) {
      for (const uint64_t seed : part.seeds) {
        const size_t position = std::ranges::lower_bound(seeds, seed) - seeds.begin();
        runs.push_back(IndexOf({world, arm, position}));
      }
    }
  }
  return runs;
}

std::string Experiment::DescribeRun(size_t run) const {
  const RunKey key = KeyOf(run);
  return fmt::format("world {}, arm {}, seed {}", worlds[key.world].name, arms[key.arm].name,
                     seeds[key.seed]);
}

void Experiment::Validate() const {
  CheckNames(worlds, "world");
  CheckNames(arms, "arm");
  if (seeds.empty() || seeds.back() > kMaxSeed ||
      std::ranges::adjacent_find(seeds, std::greater_equal()) != seeds.end()) {
    throw InputError(fmt::format("the experiment needs ascending seeds from 0 to {}", kMaxSeed));
  }
  ParseCountSetting("iterations", std::to_string(iterations), 1, kMaxIterations);
  ParseCountSetting("episodes", std::to_string(episodes), 1, kMaxEpisodes);
  ParseCountSetting("eval_episodes", std::to_string(eval_episodes), 0, kMaxEpisodes);
  if (RunCount() > kMaxRuns || RunCount() * iterations > kMaxRunIterations) {
    throw InputError(fmt::format(
        "{} runs of {} iterations are over the limit of {} runs and {} iterations in one file",
        RunCount(), iterations, kMaxRuns, kMaxRunIterations));
  }
  for (const Arm& arm : arms) {
    ArmSettings checked;
    for (const auto& [key, value] : arm.settings.List()) checked.SetAsStored(key, value);
  }
}

std::string Experiment::ToJson() const {
  Json json{{"iterations", iterations},
            {"episodes", episodes},
            {"eval_episodes", eval_episodes},
            {"seeds", seeds}};
  for (const Arm& arm : arms) {
    Json settings;
    for (const auto& [key, value] : arm.settings.List()) settings[key] = Typed(key, value);
    json["arms"].push_back(
        {{"name", arm.name}, {"settings", settings}, {"explicit", arm.explicit_keys}});
    if (!arm.settings.own.empty()) json["arms"].back()["own_settings"] = arm.settings.own;
  }
  for (const WorldSource& world : worlds) {
    json["worlds"].push_back(
        {{"name", world.name}, {"text", world.text}, {"observations", world.reads_observations}});
  }
  if (!shared_settings.empty()) json["shared_settings"] = shared_settings;
  return json.dump();
}

Experiment Experiment::FromJson(std::string_view text) {
  Experiment experiment;
  try {
    const Json json = Json::parse(text);
    json.at("iterations").get_to(experiment.iterations);
    json.at("episodes").get_to(experiment.episodes);
    json.at("eval_episodes").get_to(experiment.eval_episodes);
    json.at("seeds").get_to(experiment.seeds);
    for (const Json& stored : json.at("arms")) {
      Arm& arm = experiment.arms.emplace_back(Arm{stored.at("name"), {}});
      for (const auto& item : stored.at("settings").items()) {
        const Json& value = item.value();
        arm.settings.SetAsStored(item.key(),
                                 value.is_string() ? value.get<std::string>() : value.dump());
      }
      if (stored.contains("explicit")) stored.at("explicit").get_to(arm.explicit_keys);
      if (stored.contains("own_settings")) stored.at("own_settings").get_to(arm.settings.own);
    }
    for (const Json& world : json.at("worlds")) {
      experiment.worlds.push_back(
          {world.at("name"), world.at("text"), nullptr, world.value("observations", false)});
    }
    if (json.contains("shared_settings")) {
      json.at("shared_settings").get_to(experiment.shared_settings);
    }
  } catch (const Json::exception& error) {
    throw InputError(std::string("the stored experiment is damaged: ") + error.what());
  }
  experiment.Validate();
  return experiment;
}

namespace {

// The two experiments that are united, as messages name them.
struct Sides {
  template <typename Value>
  void Compare(std::string_view what, const Value& in_first, const Value& in_second) const {
    if (in_first == in_second) return;
    throw InputError(
        fmt::format("{} is {} in {}, but {} in {}", what, in_first, first, in_second, second));
  }

  std::string_view first;
  std::string_view second;
};

void RefuseOtherSettings(const Arm& twin, const Arm& arm, Sides sides) {
  const auto ours = twin.settings.List();
  const auto theirs = arm.settings.List();
  for (size_t i = 0; i < ours.size(); ++i) {
    if (ours[i] != theirs[i] && ours[i].second != WithoutVersion(ours[i].second) &&
        ours[i].first != "spec") {
      throw InputError(fmt::format(
          "the {} of arm {} ran other code in {} ({}) than in {} ({}); give the new code an arm "
          "of another name, or see \"Stored results\" in docs/methods.md if it is the same "
          "method",
          ours[i].first, Quoted(arm.name), sides.first, ours[i].second, sides.second,
          theirs[i].second));
    }
    sides.Compare(ours[i].first + " of arm " + Quoted(arm.name), ours[i].second, theirs[i].second);
  }
  const auto listed = [](const Arm& side) {
    std::string text;
    for (const auto& [key, value] : side.settings.own) text += fmt::format("{}={} ", key, value);
    return Quoted(Trim(text));
  };
  sides.Compare("the list of own settings of arm " + Quoted(arm.name), listed(twin), listed(arm));
}

void UniteWorlds(WorldSource& twin, const WorldSource& world, Sides sides) {
  if (twin == world) {
    if (twin.reads_observations != world.reads_observations) {
      const auto reading = [](const WorldSource& side) {
        return side.HasObservations() ? "read" : "ignored";
      };
      sides.Compare("the column 'observation' of world " + Quoted(world.name),
                    std::string_view(reading(twin)), std::string_view(reading(world)));
    }
    if (world.simulator) twin.simulator = world.simulator;
    return;
  }
  if (IsSimulator(twin.text) && IsSimulator(world.text)) {
    throw InputError(fmt::format(
        "the simulator {} is {} in {}, but {} in {}; give the new one another name, or see "
        "\"Stored results\" in docs/methods.md if it is the same environment",
        Quoted(world.name), twin.text, sides.first, world.text, sides.second));
  }
  throw InputError(fmt::format("the text of world {} differs between {} and {}", Quoted(world.name),
                               sides.first, sides.second));
}

}  // namespace

Experiment Unite(Experiment first, const Experiment& second, std::string_view first_name,
                 std::string_view second_name) {
  const Sides sides{first_name, second_name};
  sides.Compare("iterations", first.iterations, second.iterations);
  sides.Compare("episodes", first.episodes, second.episodes);
  sides.Compare("eval_episodes", first.eval_episodes, second.eval_episodes);
  KeysOfWorlds first_keys(first.worlds);
  KeysOfWorlds second_keys(second.worlds);
  const auto check_keys = [&](const Arm& setter, std::string_view setter_name, const Arm& other,
                              std::string_view other_name, KeysOfWorlds& others_worlds) {
    for (const std::string& key : setter.explicit_keys) {
      const auto world =
          other.Sets(key) ? std::nullopt : others_worlds.Overrules(key, other.settings);
      if (!world) continue;
      throw InputError(fmt::format("arm {} sets {} in {}, but takes it from world {} in {}",
                                   Quoted(setter.name), key, setter_name, Quoted(*world),
                                   other_name));
    }
  };
  UniteByName(first.arms, second.arms, [&](Arm& twin, const Arm& arm) {
    if (twin == arm) {
      check_keys(twin, first_name, arm, second_name, second_keys);
      check_keys(arm, second_name, twin, first_name, first_keys);
      // This side has the part's code.
      if (!twin.settings.MissingPart().empty()) twin.settings = arm.settings;
      return twin.explicit_keys.insert(arm.explicit_keys.begin(), arm.explicit_keys.end());
    }
    RefuseOtherSettings(twin, arm, sides);
  });
  UniteByName(first.worlds, second.worlds, [&](WorldSource& twin, const WorldSource& world) {
    UniteWorlds(twin, world, sides);
  });
  std::vector<uint64_t> seeds;
  std::ranges::set_union(first.seeds, second.seeds, std::back_inserter(seeds));
  first.seeds = std::move(seeds);
  first.Validate();
  return first;
}

}  // namespace shieldsmith
