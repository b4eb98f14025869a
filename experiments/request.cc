#include "experiments/request.h"

#include <fmt/format.h>

#include <algorithm>
#include <span>
#include <unordered_map>
#include <unordered_set>

#include "engine/base/text.h"
#include "engine/store/results_file.h"
#include "experiments/arms.h"
#include "experiments/draft.h"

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

// The stored arms as they were before `changes` made grids of them: under horizon=[1,2], the arms
// "deep:horizon=1" and "deep:horizon=2" are the one arm "deep".
std::vector<Arm> ArmsBeforeGrids(const std::vector<Arm>& stored, const Changes& changes) {
  std::vector<Arm> arms = stored;
  for (Arm& arm : arms) arm.name = NameBeforeGrids(arm.name, changes);
  KeepFirstOfEachName(arms);
  return arms;
}

// Gives "a:horizon=1:lambda=1" the name "a:lambda=1:horizon=1" if the file has it under that one.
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

// Gives the arms the stored experiment's shared settings, where they have no value of their own. A
// stored arm that was added without one of them stays as it is.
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

// Applies `sizes`. A first seed without a count adds as many seeds as are stored, if it is new.
void ApplyToStored(SizeChanges sizes, Experiment& stored) {
  if (!sizes.seeds && sizes.first_seed &&
      std::ranges::binary_search(stored.seeds, *sizes.first_seed)) {
    std::erase_if(stored.seeds,
                  [first = *sizes.first_seed](uint64_t seed) { return seed < first; });
    sizes.first_seed.reset();
  }
  sizes.ApplyTo(stored);
}

constexpr size_t kMaxExperimentBytes = size_t{1} << 20;

Changes ChangesOf(const ExperimentRequest& request) {
  Changes changes;
  for (const auto& size : request.Sizes()) {
    std::string flag = "--" + size.first;
    std::ranges::replace(flag, '_', '-');
    WithOrigin({flag}, [&] { changes.sizes.Set(size.first, std::to_string(size.second)); });
  }
  for (const std::string& assignment : request.assignments) {
    WithOrigin({"--set"}, [&] { changes.Assign(assignment); });
  }
  return changes;
}

Draft DraftOfToml(const std::filesystem::path& file) {
  Draft draft;
  if (!file.empty()) draft.ReadToml(TextFile::Read(file, kMaxExperimentBytes), file.parent_path());
  return draft;
}

Experiment ChooseAndSet(Draft draft, const ExperimentRequest& request, const Changes& changes) {
  if (!request.worlds.empty()) draft.ClearWorlds();
  auto given = request.given_worlds.begin();
  for (const std::string& name : request.worlds) {
    const bool is_given = given != request.given_worlds.end() && given->name == name;
    is_given ? draft.AddWorld(*given++) : draft.AddWorlds(name);
  }
  for (const GivenArm& arm : request.given_arms) {
    WithOrigin({"arm " + Quoted(arm.name)}, [&] { draft.Define(arm); });
  }
  if (!request.arms.empty()) draft.ClearArms();
  for (const std::string& name : request.arms) WithOrigin({"--arms"}, [&] { draft.AddArm(name); });
  for (const ArmChange& change : changes.settings) {
    WithOrigin({"--set"}, [&] { draft.Apply(change); });
  }
  return std::move(draft).Finish();
}

// Whether the arm itself asks for a route that its shield has no model to find.
bool LacksItsRoute(const Arm& arm, const Experiment& experiment) {
  const RuleEntry* rule = arm.settings.TheRule();
  return arm.settings.keep_route && arm.explicit_keys.contains("keep_route") &&
         !experiment.shared_settings.contains("keep_route") && rule != nullptr &&
         !rule->reads_estimate && rule->settings &&
         std::ranges::count(*rule->settings, "keep_route", &SettingUse::key) == 0;
}

// Refuses an arm that lacks a model for what it asks, unless it is already stored. That only gets
// a warning.
void CheckShieldsHaveModels(const Experiment& asked, const Experiment* stored) {
  for (const Arm& arm : asked.arms) {
    const auto is_twin = [&](const Arm& old) {
      return old.name == arm.name && old.LacksItsModel() == arm.LacksItsModel();
    };
    if (stored != nullptr && std::ranges::any_of(stored->arms, is_twin)) continue;
    if (LacksItsRoute(arm, asked)) {
      throw InputError(fmt::format(
          "arm {} sets keep_route, which works only for a shield that is built from a model. Your "
          "shield has to leave a way to the goal open itself",
          Quoted(arm.name)));
    }
    if (!arm.LacksItsModel()) continue;
    throw InputError(fmt::format(
        "arm {} has the shield {} but no model to build it from, so nothing would be blocked. Set "
        "a model such as layered, or start from the arm budget or layered",
        Quoted(arm.name), arm.settings.Get("shield")));
  }
}

// `stored` may already hold what this very request added, so nothing here may add that again.
Experiment BuildOnStored(const ExperimentRequest& request, const Changes& changes,
                         const Experiment& stored) {
  Experiment start = stored;
  ApplyToStored(changes.sizes, start);
  if (request.arms.empty()) start.arms = ArmsBeforeGrids(stored.arms, changes);
  Experiment asked = ChooseAndSet(Draft(std::move(start)), request, changes);
  if (request.arms.empty()) AdoptStoredNames(asked.arms, stored.arms);
  InheritSharedSettings(asked.arms, stored);
  return asked;
}

}  // namespace

std::vector<std::pair<std::string, uint64_t>> ExperimentRequest::Sizes() const {
  std::vector<std::pair<std::string, uint64_t>> sizes;
  if (seeds) sizes.emplace_back("seeds", *seeds);
  if (first_seed) sizes.emplace_back("first_seed", *first_seed);
  if (iterations) sizes.emplace_back("iterations", *iterations);
  if (episodes) sizes.emplace_back("episodes", *episodes);
  if (eval_episodes) sizes.emplace_back("eval_episodes", *eval_episodes);
  return sizes;
}

Experiment BuildExperiment(const ExperimentRequest& request, const Experiment* stored) {
  const Changes changes = ChangesOf(request);
  std::optional<Experiment> repeated;
  if (request.file.extension() == ".h5") repeated = ReadResultsAsStored(request.file).experiment;
  Experiment asked;
  // An experiment file replaces all stored defaults.
  if (stored != nullptr && request.file.empty()) {
    asked = BuildOnStored(request, changes, *stored);
  } else {
    Draft draft = repeated ? Draft(*repeated) : DraftOfToml(request.file);
    draft.Apply(changes.sizes);
    asked = ChooseAndSet(std::move(draft), request, changes);
    if (repeated) InheritSharedSettings(asked.arms, *repeated);
  }
  CheckShieldsHaveModels(asked, repeated ? &*repeated : stored);
  return asked;
}

}  // namespace shieldsmith
