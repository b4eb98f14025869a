#include "experiments/request.h"

#include <algorithm>

#include "engine/store/results_file.h"
#include "experiments/draft.h"

namespace shieldsmith {
namespace {

constexpr size_t kMaxExperimentBytes = size_t{1} << 20;

Draft FirstDraft(const std::filesystem::path& file, const Experiment* stored) {
  if (file.extension() == ".h5") return Draft(ReadResults(file).experiment);
  if (file.empty()) return stored != nullptr ? Draft(*stored) : Draft();
  Draft draft;  // a file means the same with and without --resume
  draft.ReadToml(TextFile::Read(file, kMaxExperimentBytes), file.parent_path());
  return draft;
}

}  // namespace

Experiment BuildExperiment(const ExperimentRequest& request, const Experiment* stored) {
  Draft draft = FirstDraft(request.file, stored);
  if (!request.worlds.empty()) draft.ClearWorlds();
  for (const std::string& name : request.worlds) draft.AddWorlds(name);
  if (!request.arms.empty()) draft.ClearArms();
  for (const std::string& name : request.arms) WithOrigin({"--arms"}, [&] { draft.AddArm(name); });

  const auto set_size = [&](const std::string& key, std::optional<uint64_t> value) {
    std::string flag = "--" + key;
    std::ranges::replace(flag, '_', '-');
    if (value) WithOrigin({flag}, [&] { draft.SetSize(key, std::to_string(*value)); });
  };
  set_size("seeds", request.seeds);
  set_size("first_seed", request.first_seed);
  set_size("iterations", request.iterations);
  set_size("episodes", request.episodes);
  set_size("eval_episodes", request.eval_episodes);
  for (const std::string& assignment : request.assignments) {
    WithOrigin({"--set"}, [&] { draft.Assign(assignment); });
  }
  return std::move(draft).Finish();
}

}  // namespace shieldsmith
