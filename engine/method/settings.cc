#include "engine/method/settings.h"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <functional>

#include "engine/base/error.h"
#include "engine/base/text.h"
#include "engine/method/registry.h"

namespace shieldsmith {
namespace {

constexpr double kMaxValue = 1e20;  // so that a Q-value fits a float
constexpr uint32_t kMaxWindow = 100;
constexpr std::string_view kNoMemory = "none";
constexpr uint32_t kMaxValidationEpisodes = 100'000'000;

struct Setting {
  std::string_view key;
  std::function<void(ArmSettings&, std::string_view)> set;
  std::function<std::string(const ArmSettings&)> get;
};

Setting RealSetting(std::string_view key, double ArmSettings::*field, double least, double most) {
  return {key,
          [=](ArmSettings& settings, std::string_view text) {
            const std::optional<double> value = ParseNumber(text);
            if (!value || *value < least || *value > most) {
              throw InputError(fmt::format("{} must be a number from {} to {}, not {}", key, least,
                                           most, Quoted(text)));
            }
            settings.*field = *value;
          },
          [=](const ArmSettings& settings) { return fmt::to_string(settings.*field); }};
}

Setting CountSetting(std::string_view key, uint32_t ArmSettings::*field, uint32_t least,
                     uint32_t most) {
  return {key,
          [=](ArmSettings& settings, std::string_view text) {
            settings.*field = static_cast<uint32_t>(ParseCountSetting(key, text, least, most));
          },
          [=](const ArmSettings& settings) { return std::to_string(settings.*field); }};
}

// `words` name the values of the field in order.
template <typename Value>
Setting WordSetting(std::string_view key, Value ArmSettings::*field,
                    const std::vector<std::string>& words) {
  return {key,
          [=](ArmSettings& settings, std::string_view text) {
            const auto found = std::ranges::find(words, text);
            if (found == words.end()) {
              throw InputError(fmt::format("{} must be one of {}, not {}", key,
                                           fmt::join(words, ", "), Quoted(text)));
            }
            settings.*field = static_cast<Value>(found - words.begin());
          },
          [=](const ArmSettings& settings) { return words[static_cast<size_t>(settings.*field)]; }};
}

constexpr std::array<std::string_view, 5> kModelKinds{kNoEstimator, "ioalergia", "ioalergia-2022",
                                                      "oracle", "layered"};
constexpr std::array<std::string_view, 2> kShieldKinds{"threshold", "budget"};

// The entry of that name, or null for the name `plain`, which means no such part. Throws an
// InputError that lists the names.
template <typename Entry>
std::shared_ptr<const Entry> EntryNamed(const Registry::Entries<Entry>& entries,
                                        std::string_view key, std::string_view name,
                                        std::string_view plain) {
  if (auto entry = FindEntry(entries, name); entry || (name == plain && !plain.empty())) {
    return entry;
  }
  std::vector<std::string_view> names(plain.empty() ? 0 : 1, plain);
  for (const auto& entry : entries) names.push_back(WithoutVersion(entry->name));
  throw InputError(
      fmt::format("{} must be one of {}, not {}", key, fmt::join(names, ", "), Quoted(name)));
}

// A built-in part that has an enum value is stored as that value, and any other as its entry.
// `kinds` names the enum's values in order.
template <typename Kind, typename Entry>
void SetPart(std::span<const std::string_view> kinds, std::string_view name, Kind otherwise,
             Kind& kind, std::shared_ptr<const Entry>& entry) {
  const auto found = std::ranges::find(kinds, name);
  kind = found == kinds.end() ? otherwise : static_cast<Kind>(found - kinds.begin());
  if (found != kinds.end()) entry.reset();
}

std::string_view NameOfRule(const ArmSettings& settings) {
  if (settings.rule_entry) return settings.rule_entry->name;
  return kShieldKinds[static_cast<size_t>(settings.shield)];
}

std::string_view NameOfEstimator(const ArmSettings& settings) {
  if (settings.estimator_entry) return settings.estimator_entry->name;
  if (settings.model == ModelKind::kLayered && NameOfRule(settings) == "budget") return "counts";
  return kModelKinds[static_cast<size_t>(settings.model)];
}

void SetEstimator(ArmSettings& settings, std::string_view name) {
  settings.estimator_entry = EntryNamed(Registry::Global().estimators, "model", name, kNoEstimator);
  SetPart(kModelKinds, name, ModelKind::kLayered, settings.model, settings.estimator_entry);
}

void SetRule(ArmSettings& settings, std::string_view name) {
  settings.rule_entry = EntryNamed(Registry::Global().rules, "shield", name, "");
  SetPart(kShieldKinds, name, ShieldKind::kThreshold, settings.shield, settings.rule_entry);
}

void SetAgent(ArmSettings& settings, std::string_view name) {
  settings.agent_entry = EntryNamed(Registry::Global().agents, "agent", name, kQLearning);
}

// If `name` is a user's part that this program lacks, sets `entry` to a placeholder without code,
// and returns true.
template <typename Entry>
bool StandIn(const Registry::Entries<Entry>& entries, std::string_view name,
             std::shared_ptr<const Entry>& entry) {
  if (name == WithoutVersion(name) || FindEntry(entries, name)) return false;
  entry = std::make_shared<const Entry>(Entry{{std::string(name)}});
  return true;
}

const std::vector<Setting>& AllSettings() {
  static const std::vector<Setting> kSettings{
      {"model", SetEstimator,
       [](const ArmSettings& settings) { return std::string(NameOfEstimator(settings)); }},
      {"spec",
       [](ArmSettings& settings, std::string_view text) {
         ParseFormula(text);
         settings.spec = text;
       },
       [](const ArmSettings& settings) { return settings.spec; }},
      CountSetting("horizon", &ArmSettings::horizon, 1, kMaxSweepHorizon),
      RealSetting("lambda", &ArmSettings::lambda, 0, 1),
      RealSetting("alergia_eps", &ArmSettings::alergia_eps, 1e-300, 2),
      WordSetting("rebuild", &ArmSettings::rebuild, {"iteration", "eager", "paced"}),
      WordSetting("keep_route", &ArmSettings::keep_route, {"false", "true"}),
      WordSetting("q_target", &ArmSettings::q_target, {"allowed", "all"}),
      WordSetting("ties", &ArmSettings::ties, {"first", "last", "random"}),
      RealSetting("alpha", &ArmSettings::alpha, 0, 1),
      RealSetting("gamma", &ArmSettings::gamma, 0, 1),
      RealSetting("epsilon", &ArmSettings::epsilon, 0, 1),
      RealSetting("epsilon_decay", &ArmSettings::epsilon_decay, 0, 1),
      RealSetting("epsilon_floor", &ArmSettings::epsilon_floor, 0, 1),
      CountSetting("max_steps", &ArmSettings::max_steps, 1, kMaxEpisodeSteps),
      RealSetting("q_init", &ArmSettings::q_init, -kMaxValue, kMaxValue),
      RealSetting("penalty", &ArmSettings::penalty, 0, kMaxValue),
      RealSetting("penalty_rate", &ArmSettings::penalty_rate, 0, kMaxValue),
      RealSetting("risk", &ArmSettings::risk, 0, 1),
      {"shield", SetRule,
       [](const ArmSettings& settings) { return std::string(NameOfRule(settings)); }},
      RealSetting("confidence", &ArmSettings::confidence, 0, kMaxConfidence),
      RealSetting("greedy_share", &ArmSettings::greedy_share, 0, 1),
      RealSetting("exploring_share", &ArmSettings::exploring_share, 0, 1),
      WordSetting("leave_out", &ArmSettings::leave_out, {"none", "pardons", "doubts", "leads"}),
      {"agent", SetAgent,
       [](const ArmSettings& settings) {
         return settings.agent_entry ? settings.agent_entry->name : std::string(kQLearning);
       }},
      CountSetting("validation_episodes", &ArmSettings::validation_episodes, 0,
                   kMaxValidationEpisodes),
      WordSetting("relearn", &ArmSettings::relearn, {"always", "doubling"}),
      {"memory",
       [](ArmSettings& settings, std::string_view name) {
         settings.memory_entry = EntryNamed(Registry::Global().memories, "memory", name, kNoMemory);
       },
       [](const ArmSettings& settings) {
         return settings.memory_entry ? settings.memory_entry->name : std::string(kNoMemory);
       }},
      CountSetting("window", &ArmSettings::window, 1, kMaxWindow),
      WordSetting("sees", &ArmSettings::sees, {"tile", "label"}),
  };
  return kSettings;
}

std::vector<std::string_view> OwnKeysOf(const ArmSettings& settings) {
  std::vector<std::string_view> keys;
  const auto add = [&](const auto& entry) {
    if (entry) keys.insert(keys.end(), entry->own_settings.begin(), entry->own_settings.end());
  };
  add(settings.estimator_entry);
  add(settings.rule_entry);
  add(settings.agent_entry);
  add(settings.memory_entry);
  return keys;
}

bool IsOwnKey(const ArmSettings& settings, std::string_view key) {
  return settings.own.contains(key) || std::ranges::count(OwnKeysOf(settings), key) > 0;
}

const Setting& SettingNamed(const ArmSettings& settings, std::string_view key) {
  const auto found = std::ranges::find(AllSettings(), key, &Setting::key);
  if (found != AllSettings().end()) return *found;
  std::vector<std::string_view> keys = OwnKeysOf(settings);
  std::erase_if(keys, ArmSettings::HasKey);
  for (const Setting& setting : AllSettings()) keys.push_back(setting.key);
  throw InputError(
      fmt::format("unknown setting {}; an arm has {}", Quoted(key), fmt::join(keys, ", ")));
}

}  // namespace

void ArmSettings::Set(std::string_view key, std::string_view value) {
  const bool is_own = IsOwnKey(*this, key);
  if (!is_own || HasKey(key)) SettingNamed(*this, key).set(*this, value);
  if (is_own) own[std::string(key)] = HasKey(key) ? Get(key) : std::string(value);
}

double ArmSettings::OwnNumber(std::string_view key, double otherwise) const {
  const auto given = own.find(key);
  if (given == own.end()) return otherwise;
  if (const std::optional<double> number = ParseNumber(given->second)) return *number;
  throw InputError(fmt::format("{} must be a number, not {}", key, Quoted(given->second)));
}

void ArmSettings::SetAsStored(std::string_view key, std::string_view value) {
  const Registry& registry = Registry::Global();
  const bool is_missing =
      (key == "model" && StandIn(registry.estimators, value, estimator_entry)) ||
      (key == "shield" && StandIn(registry.rules, value, rule_entry)) ||
      (key == "agent" && StandIn(registry.agents, value, agent_entry)) ||
      (key == "memory" && StandIn(registry.memories, value, memory_entry));
  if (!is_missing) Set(key, value);
}

bool ArmSettings::HasKey(std::string_view key) {
  return std::ranges::count(AllSettings(), key, &Setting::key) > 0;
}

bool ArmSettings::Takes(std::string_view key) const { return HasKey(key) || IsOwnKey(*this, key); }

std::string ArmSettings::Get(std::string_view key) const {
  if (HasKey(key) || !IsOwnKey(*this, key)) return SettingNamed(*this, key).get(*this);
  const auto given = own.find(key);
  return given == own.end() ? "" : given->second;
}

std::vector<std::pair<std::string, std::string>> ArmSettings::List() const {
  std::vector<std::pair<std::string, std::string>> list;
  for (const Setting& setting : AllSettings()) list.emplace_back(setting.key, setting.get(*this));
  return list;
}

uint64_t ParseCountSetting(std::string_view key, std::string_view text, uint64_t least,
                           uint64_t most) {
  constexpr double kLargestExact = 0x1p53;
  std::optional<uint64_t> value = ParseCount(text);
  if (const std::optional<double> real = ParseNumber(text);  // NumPy and pandas write 4 as 4.0
      !value && real && *real >= 0 && *real < kLargestExact && *real == std::floor(*real)) {
    value = static_cast<uint64_t>(*real);
  }
  if (!value || *value < least || *value > most) {
    throw InputError(fmt::format("{} must be a whole number from {} to {}, not {}", key, least,
                                 most, Quoted(text)));
  }
  return *value;
}

}  // namespace shieldsmith
