#include "experiments/arms.h"

#include <fmt/format.h>

#include <algorithm>
#include <set>

#include "engine/base/text.h"
#include "engine/method/registry.h"

namespace shieldsmith {
namespace {

ArmSettings PlannerSettings() {
  ArmSettings settings{.rebuild = Rebuild::kEagerly, .validation_episodes = 30'000};
  settings.Set("agent", "planner");
  return settings;
}

}  // namespace

const std::vector<Arm>& BuiltInArms() {
  static const std::vector<Arm> kArms{
      {"unshielded", {}},
      {"shielded", {.model = ModelKind::kIoAlergia}},
      {"published",
       {.model = ModelKind::kIoAlergia2022, .q_target = QTarget::kAllActions, .ties = Ties::kLast}},
      {"as-printed",
       {.model = ModelKind::kIoAlergia, .horizon = 2, .q_target = QTarget::kAllActions}},
      {"oracle", {.model = ModelKind::kOracle, .horizon = 8, .lambda = 0.995, .keep_route = true}},
      {"layered",
       {.model = ModelKind::kLayered,
        .horizon = 8,
        .lambda = 0.9999,
        .rebuild = Rebuild::kEagerly,
        .keep_route = true}},
      {"penalised", {.penalty = 10}},
      {"lagrangian", {.penalty_rate = 0.1}},
      {"budget",
       {.model = ModelKind::kLayered,
        .rebuild = Rebuild::kEagerly,
        .keep_route = true,
        .ties = Ties::kRandom,
        .shield = ShieldKind::kBudget}},
      {"planner", PlannerSettings()},
  };
  return kArms;
}

std::vector<Arm> KnownArms() {
  std::vector<Arm> arms = BuiltInArms();
  const auto add = [&](const auto& entries, const char* key) {
    for (const auto& entry : entries) {
      if (!entry->is_arm) continue;
      const std::string name(WithoutVersion(entry->name));
      if (std::ranges::count(arms, name, &Arm::name) > 0) {
        throw InputError("two arms are called " + Quoted(name) +
                         "; register the part by another name");
      }
      arms.emplace_back(Arm{name, {}}).settings.Set(key, entry->name);
    }
  };
  add(Registry::Global().rules, "shield");
  add(Registry::Global().agents, "agent");
  return arms;
}

GridName GridName::Parse(std::string_view name) {
  GridName parsed;
  // Coordinates are split off from the end, as the stem or a formula may hold a colon too.
  for (size_t at = name.size(); at-- > 1;) {
    if (name[at] != ':') continue;
    const std::string_view tail = name.substr(at + 1);
    const size_t equals = tail.find('=');
    if (equals == std::string_view::npos || !IsIdentifier(tail.substr(0, equals))) continue;
    parsed.coordinates.emplace_back(tail.substr(0, equals), tail.substr(equals + 1));
    name = name.substr(0, at);
  }
  parsed.stem = name;
  std::ranges::reverse(parsed.coordinates);
  return parsed;
}

std::string GridName::ToString() const {
  std::string name = stem;
  for (const auto& [key, value] : coordinates) name += fmt::format(":{}={}", key, value);
  return name;
}

void ArmGrid::Set(const std::string& key, const std::string& value) {
  arm_.settings.Set(key, value);
  arm_.explicit_keys.insert(key);
  std::erase_if(lists_, [&](const auto& list) { return list.first == key; });
}

void ArmGrid::SetList(const std::string& key, const std::vector<std::string>& values) {
  if (values.empty()) throw InputError(fmt::format("the list for {} is empty", key));
  if (std::set(values.begin(), values.end()).size() < values.size()) {
    throw InputError(fmt::format("the list for {} has a value twice", key));
  }
  for (const std::string& value : values) Set(key, value);
  size_t arms = values.size();
  for (const auto& list : lists_) arms *= list.second.size();
  if (arms > kMaxGridArms) {
    throw InputError(fmt::format("the grid has {} arms, over the limit of {}", arms, kMaxGridArms));
  }
  lists_.emplace_back(key, values);
}

std::vector<Arm> ArmGrid::Expand() const {
  std::vector<Arm> arms{arm_};
  for (const auto& [key, values] : lists_) {
    std::vector<Arm> expanded;
    for (const Arm& arm : arms) {
      for (const std::string& value : values) {
        Arm& point = expanded.emplace_back(arm);
        point.name = GridName{arm.name, {{key, value}}}.ToString();
        point.settings.Set(key, value);
      }
    }
    arms = std::move(expanded);
  }
  return arms;
}

}  // namespace shieldsmith
