#include "experiments/request.h"

#include <fmt/format.h>

#include <algorithm>

#include "engine/base/text.h"
#include "engine/store/results_file.h"
#include "experiments/draft.h"
#include "experiments/stored_defaults.h"

namespace shieldsmith {
namespace {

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

// Stored arms of that kind still resume and repeat, with a warning.
void CheckShieldsHaveModels(const Experiment& asked, const Experiment* stored) {
  for (const Arm& arm : asked.arms) {
    if (!arm.LacksItsModel()) continue;
    if (stored != nullptr && std::ranges::count(stored->arms, arm) > 0) continue;
    throw InputError(fmt::format(
        "arm {} has the shield {} but no model to build it from, so nothing would be blocked. Set "
        "a model such as layered, or start from the arm budget or layered",
        Quoted(arm.name), arm.settings.Get("shield")));
  }
}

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
  if (stored != nullptr && request.file.empty()) {  // a file leaves nothing open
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
