#include "engine/store/code_versions.h"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <map>

#include "engine/base/text.h"
#include "engine/method/arm_parts.h"
#include "engine/method/registry.h"

namespace shieldsmith {
namespace {

constexpr std::array<std::string_view, 4> kKeysOfParts{"model", "shield", "agent", "memory"};

enum class Likeness { kOtherCode, kSameSource, kSameCode };  // ordered for std::min

Likeness CompareCode(std::string_view first, std::string_view second) {
  if (first == second) return Likeness::kSameCode;
  if (WithoutVersion(first) != WithoutVersion(second)) return Likeness::kOtherCode;
  const std::vector<std::string_view> a = Split(first, "/");
  const std::vector<std::string_view> b = Split(second, "/");
  const auto is_live = [](const auto& fields) {
    return fields.size() == 3 && fields[1].starts_with("py");
  };
  if (is_live(a) && is_live(b) && a[1] == b[1]) {
    return a[2] == b[2] ? Likeness::kSameCode : Likeness::kOtherCode;
  }
  return (is_live(a) || is_live(b)) && a[0] == b[0] ? Likeness::kSameSource : Likeness::kOtherCode;
}

// Compares with each of `others`, as likeness is not transitive, and returns the least likeness.
Likeness CompareWithAll(std::string_view name, const std::vector<std::string>& others) {
  Likeness least = Likeness::kSameCode;
  for (const std::string& other : others) least = std::min(least, CompareCode(name, other));
  return least;
}

void UnifyPart(std::span<Arm* const> namesakes, std::string_view key, bool assume_same_code,
               std::vector<std::string>& warnings) {
  std::vector<std::string> names;
  std::vector<Arm*> alike;
  Likeness least = Likeness::kSameCode;
  for (Arm* arm : namesakes) {
    const std::string name = arm->settings.Get(key);
    const Likeness likeness = CompareWithAll(name, names);
    if (name == WithoutVersion(name) || (likeness == Likeness::kOtherCode && !assume_same_code)) {
      continue;
    }
    least = std::min(least, likeness);
    if (std::ranges::count(names, name) == 0) names.push_back(name);
    alike.push_back(arm);
  }
  if (names.size() < 2) return;
  const std::string& most_exact = *std::ranges::max_element(names, {}, &std::string::size);
  for (Arm* arm : alike) arm->settings.SetAsStored(key, most_exact);
  if (least == Likeness::kSameCode) return;
  warnings.push_back(fmt::format(
      "the {} of arm {} {}", key, Quoted(alike.front()->name),
      least == Likeness::kOtherCode
          ? "has different digests in the parts, and is stored as " + most_exact
          : "ran under different versions of shieldsmith or Python, so only its source was "
            "compared, and not the objects that it holds"));
}

}  // namespace

bool IsSameCode(std::string_view first, std::string_view second) {
  return CompareCode(first, second) != Likeness::kOtherCode;
}

void AdoptDigests(Experiment& stored, const Experiment& asked) {
  for (Arm& arm : stored.arms) {
    if (!ArmParts(arm.settings).has_users_part) continue;
    const auto namesake = std::ranges::find(asked.arms, arm.name, &Arm::name);
    if (namesake == asked.arms.end()) continue;
    for (const std::string_view key : kKeysOfParts) {
      const std::string ours = arm.settings.Get(key);
      const std::string theirs = namesake->settings.Get(key);
      if (ours != theirs && IsSameCode(ours, theirs)) {
        arm.settings.SetAsStored(key, theirs);
      }
    }
  }
}

std::vector<std::string> UnifyDigests(std::span<Experiment* const> parts, bool assume_same_code) {
  std::map<std::string, std::vector<Arm*>> by_name;
  for (Experiment* part : parts) {
    for (Arm& arm : part->arms) {
      if (ArmParts(arm.settings).has_users_part) by_name[arm.name].push_back(&arm);
    }
  }
  std::vector<std::string> warnings;
  for (const auto& [name, namesakes] : by_name) {
    for (const std::string_view key : kKeysOfParts) {
      UnifyPart(namesakes, key, assume_same_code, warnings);
    }
  }
  return warnings;
}

}  // namespace shieldsmith
