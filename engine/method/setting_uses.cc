#include "engine/method/setting_uses.h"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <array>

#include "engine/method/arm_parts.h"

namespace shieldsmith {
namespace {

// Schedule counts the work of a rebuild in passes over the model, whichever rule is rebuilt.
bool IsPacedByHorizon(const ArmSettings& settings) {
  const ArmParts parts(settings);
  return settings.rebuild == Rebuild::kPaced && parts.learns && !parts.spans_episodes;
}

const SettingUses& UsesOfEveryRun() {
  static const SettingUses kUses{
      {"spec"},
      {"max_steps"},
      {"risk"},  // every run reads it, as the results give the best return at that risk
      {"agent"},
      {"memory"},
      {"sees"},
      {"validation_episodes"},
      {"model", [](const ArmSettings& s) { return !s.rule_entry || s.rule_entry->reads_estimate; },
       "under a shield that is built from a model"},
      {"shield", [](const ArmSettings& s) { return ArmParts(s).rule != nullptr; }, "with a model"},
      {"rebuild", [](const ArmSettings& s) { return ArmParts(s).learns; },
       "to a shield or a policy that learns"},
      {"confidence", [](const ArmSettings& s) { return s.validation_episodes > 0; },
       "to a validation, and to the certificate of the models layered and counts"},
      {"horizon", IsPacedByHorizon},
      {"keep_route", IsPacedByHorizon}};
  return kUses;
}

// Null stands for a part that has not declared its settings.
std::vector<const SettingUses*> UsesOfArm(const ArmSettings& settings) {
  std::vector<const SettingUses*> uses{&UsesOfEveryRun()};
  const auto add = [&](const auto* entry) {
    if (entry != nullptr) uses.push_back(entry->settings ? &*entry->settings : nullptr);
  };
  const ArmParts parts(settings);
  add(parts.estimator);
  add(parts.rule);
  add(parts.agent);
  add(settings.memory_entry.get());
  return uses;
}

const SettingUse* FindUse(const SettingUses& uses, std::string_view key) {
  const auto found = std::ranges::find(uses, key, &SettingUse::key);
  return found == uses.end() ? nullptr : &*found;
}

}  // namespace

const AgentEntry& QLearnerEntry() {
  static const SettingUses kUses{
      {"alpha"},
      {"gamma"},
      {"q_init"},
      {"ties"},
      {"penalty"},
      {"penalty_rate"},
      {"epsilon_floor"},
      {"epsilon", [](const ArmSettings& s) { return s.epsilon >= s.epsilon_floor; },
       "if it is at least epsilon_floor"},
      {"epsilon_decay",
       [](const ArmSettings& s) { return s.epsilon > s.epsilon_floor || s.epsilon_decay == 1; },
       "if epsilon is above epsilon_floor"},
      {"q_target", [](const ArmSettings& s) { return ArmParts(s).rule != nullptr; },
       "under a shield"}};
  static const AgentEntry kEntry{{.name = std::string(kQLearning), .settings = kUses}};
  return kEntry;
}

bool IsRead(const ArmSettings& settings, std::string_view key) {
  return std::ranges::any_of(UsesOfArm(settings), [&](const SettingUses* uses) {
    if (uses == nullptr) return !IsKeyOfArmsOnly(key);
    const SettingUse* use = FindUse(*uses, key);
    return use != nullptr && (use->applies == nullptr || use->applies(settings));
  });
}

std::string WhyUnread(const ArmSettings& settings, std::string_view key) {
  for (const SettingUses* uses : UsesOfArm(settings)) {
    const SettingUse* use = uses != nullptr ? FindUse(*uses, key) : nullptr;
    if (use != nullptr && !use->condition.empty()) return "it matters only " + use->condition;
  }
  std::vector<std::string> owners;
  const auto add = [&](const auto& entries, std::string_view role) {
    for (const auto& entry : entries) {
      if (!entry->settings || FindUse(*entry->settings, key) == nullptr) continue;
      owners.push_back(fmt::format("the {} {}", role, WithoutVersion(entry->name)));
    }
  };
  add(Registry::Global().rules, "shield");
  add(Registry::Global().estimators, "model");
  add(Registry::Global().agents, "agent");
  add(Registry::Global().memories, "memory");
  add(std::array{&QLearnerEntry()}, "agent");
  if (owners.empty()) return "no part of the arm has it";
  return fmt::format("it belongs to {}", fmt::join(owners, " and "));
}

}  // namespace shieldsmith
