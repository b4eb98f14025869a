#include "experiments/stored_defaults.h"

#include <algorithm>
#include <span>
#include <unordered_map>
#include <unordered_set>

#include "experiments/arms.h"

namespace shieldsmith {
namespace {

std::string NameBeforeGrids(const std::string& name, const Changes& changes) {
  const GridName parsed = GridName::Parse(name);
  GridName base{parsed.stem, {}};
  for (std::span rest(parsed.coordinates); !rest.empty(); rest = rest.subspan(1)) {
    const std::string candidate = base.ToString();
    const auto is_listed = [&](const auto& entry) { return changes.Lists(entry.first, candidate); };
    if (std::ranges::all_of(rest, is_listed)) break;
    if (!changes.Lists(rest.front().first)) base.coordinates.push_back(rest.front());
  }
  return base.ToString();
}

std::string WithSortedCoordinates(const std::string& name) {
  GridName parsed = GridName::Parse(name);
  std::ranges::sort(parsed.coordinates);
  return parsed.ToString();
}

void KeepFirstOfEachName(std::vector<Arm>& arms) {
  std::unordered_set<std::string> seen;
  std::erase_if(arms, [&](const Arm& arm) { return !seen.insert(arm.name).second; });
}

}  // namespace

std::vector<Arm> ArmsBeforeGrids(const std::vector<Arm>& stored, const Changes& changes) {
  std::vector<Arm> arms = stored;
  for (Arm& arm : arms) arm.name = NameBeforeGrids(arm.name, changes);
  KeepFirstOfEachName(arms);
  return arms;
}

void AdoptStoredNames(std::vector<Arm>& arms, const std::vector<Arm>& stored) {
  std::unordered_set<std::string_view> names;
  std::unordered_map<std::string, std::string_view> name_of_point;
  for (const Arm& arm : stored) {
    names.insert(arm.name);
    name_of_point.emplace(WithSortedCoordinates(arm.name), arm.name);
  }
  for (Arm& arm : arms) {
    if (names.contains(arm.name)) continue;
    const auto found = name_of_point.find(WithSortedCoordinates(arm.name));
    if (found != name_of_point.end()) arm.name = found->second;
  }
  KeepFirstOfEachName(arms);
}

void InheritSharedSettings(std::vector<Arm>& arms, const Experiment& stored) {
  std::unordered_map<std::string_view, const Arm*> twins;
  for (const Arm& arm : stored.arms) twins.emplace(arm.name, &arm);
  for (Arm& arm : arms) {
    const auto twin = twins.find(arm.name);
    for (const auto& [key, value] : stored.shared_settings) {
      if (twin != twins.end() && !twin->second->explicit_keys.contains(key)) continue;
      if (arm.explicit_keys.insert(key).second) arm.settings.Set(key, value);
    }
  }
}

void ApplyToStored(SizeChanges sizes, Experiment& stored) {
  if (!sizes.seeds && sizes.first_seed &&
      std::ranges::binary_search(stored.seeds, *sizes.first_seed)) {
    std::erase_if(stored.seeds,
                  [first = *sizes.first_seed](uint64_t seed) { return seed < first; });
    sizes.first_seed.reset();
  }
  sizes.ApplyTo(stored);
}

}  // namespace shieldsmith
