#include "experiments/setting_warnings.h"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <map>
#include <set>
#include <tuple>

#include "engine/base/text.h"
#include "engine/method/setting_uses.h"
#include "experiments/arms.h"

namespace shieldsmith {
namespace {

std::string NameArms(const std::vector<std::string>& names) {
  constexpr size_t kMostNamed = 3;
  std::vector<std::string> shown;
  for (size_t i = 0; i < std::min(names.size(), kMostNamed); ++i) shown.push_back(Quoted(names[i]));
  return fmt::format(
      "{} {}{}", names.size() == 1 ? "arm" : "arms", fmt::join(shown, ", "),
      names.size() > kMostNamed ? fmt::format(" and {} more", names.size() - kMostNamed) : "");
}

// What a request assigns, in the order in which it is applied.
std::vector<std::string> AssignmentsOf(const ExperimentRequest& request) {
  std::vector<std::string> assignments;
  for (const auto& [key, value] : request.Sizes()) {
    assignments.push_back(fmt::format("{}={}", key, value));
  }
  for (const GivenArm& arm : request.given_arms) {
    for (const std::string& own : arm.assignments) assignments.push_back(arm.name + '.' + own);
  }
  std::ranges::copy(request.assignments, std::back_inserter(assignments));
  return assignments;
}

std::vector<std::string> WarningsOfReplacedValues(const ExperimentRequest& request) {
  const std::vector<std::string> texts = AssignmentsOf(request);
  std::vector<ArmChange> changes;
  std::ranges::transform(texts, std::back_inserter(changes), ArmChange::Parse);
  std::vector<std::string> warnings;
  for (size_t i = 0; i < changes.size(); ++i) {
    for (size_t later = changes.size() - 1; later > i; --later) {
      if (changes[later].key != changes[i].key) continue;
      if (!changes[later].Reaches(changes[i].arm.value_or(""))) continue;
      if (changes[later].values != changes[i].values) {
        warnings.push_back(fmt::format("{} is ignored, as {} is applied after it", Quoted(texts[i]),
                                       Quoted(texts[later])));
      }
      break;
    }
  }
  return warnings;
}

class SettingsReview {
 public:
  SettingsReview(const Study& study, size_t first_new)
      : study_(study), arms_(study.Setup().arms), first_new_(first_new) {
    bool has_plain_world = false;
    for (size_t world = 0; world < study.Setup().worlds.size(); ++world) {
      const bool is_plain =
          study.SimulatorOf(world) == nullptr && study.World(world).Source().settings.empty();
      if (!is_plain || !has_plain_world) worlds_.push_back(world);
      has_plain_world |= is_plain;
    }
    for (const Arm& arm : arms_) names_.push_back(GridName::Parse(arm.name));
  }

  std::vector<std::string> Warnings() && {
    WarnOfEqualArms();
    for (const auto& [key, unused] : ArmSettings().List()) {
      WarnIfUnread(key);
      WarnIfOnlyStoredArmsSet(key);
    }
    std::set<std::string> own_keys;
    for (const Arm& arm : arms_) {
      for (const auto& [key, unused] : arm.settings.own) own_keys.insert(key);
    }
    for (const std::string& key : own_keys) {
      if (!ArmSettings::HasKey(key)) WarnIfUnread(key);
    }
    return std::move(warnings_);
  }

 private:
  using KeysAndValues = std::vector<std::pair<std::string, std::string>>;

  bool Gives(size_t arm, const std::string& key) const {
    return arms_[arm].explicit_keys.contains(key);
  }

  bool Reads(size_t arm, const std::string& key) const {
    return std::ranges::any_of(
        worlds_, [&](size_t world) { return IsRead(study_.SettingsOf(world, arm), key); });
  }

  std::string Why(size_t arm, const std::string& key) const {
    return WhyUnread(study_.SettingsOf(0, arm), key);
  }

  // The settings that an arm's parts read. Arms that agree in those give equal results.
  KeysAndValues ReadSettings(size_t arm) const {
    KeysAndValues read = arms_[arm].settings.List();
    std::ranges::copy(arms_[arm].settings.own, std::back_inserter(read));
    std::erase_if(read, [&](const auto& setting) { return !Reads(arm, setting.first); });
    return read;
  }

  void WarnOfEqualArms() {
    std::map<std::tuple<std::string, std::vector<std::string>, KeysAndValues>, size_t> originals;
    for (size_t arm = 0; arm < arms_.size(); ++arm) {
      const auto& [stem, coordinates] = names_[arm];
      if (coordinates.empty()) continue;
      std::vector<std::string> axes;
      axes.reserve(coordinates.size());
      for (const auto& coordinate : coordinates) axes.push_back(coordinate.first);
      const size_t twin = originals.try_emplace({stem, axes, ReadSettings(arm)}, arm).first->second;
      for (size_t axis = 0; axis < axes.size() && arm >= first_new_; ++axis) {
        const std::string& key = axes[axis];
        if (coordinates[axis] == names_[twin].coordinates[axis]) continue;
        if (!named_axes_.emplace(stem, key).second) continue;
        warnings_.push_back(fmt::format(
            "the grid over {} makes equal arms, such as {} and {}: {}", key,
            Quoted(arms_[twin].name), Quoted(arms_[arm].name),
            Reads(arm, key) ? "both values mean the same"
                            : fmt::format("they do not read {}, as {}", key, Why(arm, key))));
      }
    }
  }

  // Warns of arms that ignore `key`, unless it was set for a sweep or grid in which some arm reads
  // it.
  void WarnIfUnread(const std::string& key) {
    bool is_given_to_all = true;
    std::map<std::string, std::set<std::string>> stems_of_readers;  // by the setting's value
    std::vector<size_t> others;
    for (size_t arm = 0; arm < arms_.size(); ++arm) {
      is_given_to_all &= Gives(arm, key) || arm < first_new_;
      // An inherited penalty counts as given, as it is the only point of a base such as
      // `penalised`.
      if (key.starts_with("penalty") ? !arms_[arm].Sets(key) : !Gives(arm, key)) continue;
      if (Reads(arm, key)) {
        stems_of_readers[arms_[arm].settings.Get(key)].insert(names_[arm].stem);
      } else if (arm >= first_new_ && !named_axes_.contains({names_[arm].stem, key})) {
        others.push_back(arm);
      }
    }
    std::map<std::string, std::vector<std::string>> arms_by_reason;
    for (const size_t arm : others) {
      const std::set<std::string>& stems = stems_of_readers[arms_[arm].settings.Get(key)];
      if (is_given_to_all ? !stems.empty() : stems.contains(names_[arm].stem)) continue;
      arms_by_reason[Why(arm, key)].push_back(arms_[arm].name);
    }
    for (const auto& [reason, names] : arms_by_reason) {
      warnings_.push_back(
          fmt::format("{}: the setting {} is ignored, as {}", NameArms(names), key, reason));
    }
  }

  void WarnIfOnlyStoredArmsSet(const std::string& key) {
    if (first_new_ == 0 || IsKeyOfArmsOnly(key)) return;
    std::set<std::string> values;
    for (size_t arm = 0; arm < first_new_; ++arm) {
      if (!Gives(arm, key)) return;
      values.insert(arms_[arm].settings.Get(key));
    }
    std::vector<std::string> names;
    for (size_t arm = first_new_; arm < arms_.size(); ++arm) {
      if (Gives(arm, key) || !Reads(arm, key)) continue;
      if (values != std::set{study_.SettingsOf(0, arm).Get(key)}) names.push_back(arms_[arm].name);
    }
    if (names.empty()) return;
    warnings_.push_back(fmt::format(
        "{}: {} is left at its default, although every arm that the file had sets it, to {}. For "
        "a fair comparison, give it to added arms too",
        NameArms(names), key, fmt::join(values, " or ")));
  }

  const Study& study_;
  const std::vector<Arm>& arms_;
  size_t first_new_;
  std::vector<size_t> worlds_;  // those with settings of their own, and one without
  std::vector<GridName> names_;
  std::set<std::pair<std::string, std::string>> named_axes_;  // (stem, key) already warned of
  std::vector<std::string> warnings_;
};

}  // namespace

std::vector<std::string> WarningsAboutSettings(const ExperimentRequest& request, const Study& study,
                                               size_t stored_arms) {
  std::vector<std::string> warnings = WarningsOfReplacedValues(request);
  std::ranges::move(SettingsReview(study, stored_arms).Warnings(), std::back_inserter(warnings));
  return warnings;
}

}  // namespace shieldsmith
