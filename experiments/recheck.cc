#include "experiments/recheck.h"

#include <fmt/format.h>

#include <algorithm>
#include <map>
#include <set>
#include <utility>

#include "engine/base/error.h"
#include "engine/base/text.h"
#include "engine/sweep/pipeline.h"

namespace shieldsmith {
namespace {

// A key that is equal for arms that differ only in the values of their non-default numbers.
std::vector<std::string> KindOfArm(const ArmSettings& settings) {
  std::vector<std::string> kind;
  for (const auto& [key, value] : settings.List()) {
    const bool is_other_number = ParseNumber(value) && value != ArmSettings().Get(key);
    kind.push_back(is_other_number ? "another number" : value);
  }
  return kind;
}

// One run for each world and kind of arm. One for each arm would cost as much as a large grid.
std::vector<size_t> SampleOfFinishedRuns(const Study& study, const Results& results) {
  std::vector<std::vector<std::string>> kind_of_arm;
  for (const Arm& arm : results.experiment.arms) kind_of_arm.push_back(KindOfArm(arm.settings));
  std::set<std::pair<size_t, std::vector<std::string>>> sampled;
  std::vector<size_t> sample;
  for (size_t run = 0; run < results.records.size(); ++run) {
    const RunKey key = results.experiment.KeyOf(run);
    if (results.IsDone(run) && !study.HasUsersCode(key) &&
        sampled.insert({key.world, kind_of_arm[key.arm]}).second) {
      sample.push_back(run);
    }
  }
  return sample;
}

// For each user's arm that gains runs, one stored run on each world where it gains some, or else
// any one of its runs. For each simulator that gains runs, one of its stored runs. Only runs whose
// code is here are taken.
std::vector<size_t> SampleOfOwnRuns(const Study& study, const Results& results) {
  const Experiment& experiment = results.experiment;
  std::set<std::pair<size_t, size_t>> growing;  // arm and world
  std::set<size_t> unsampled_arms;
  std::set<size_t> unsampled_simulators;
  for (const size_t run : results.MissingRuns()) {
    const RunKey key = experiment.KeyOf(run);
    if (study.SimulatorOf(key.world) != nullptr) unsampled_simulators.insert(key.world);
    if (!study.PartsOf(key.arm).has_users_part) continue;
    growing.emplace(key.arm, key.world);
    unsampled_arms.insert(key.arm);
  }
  std::vector<size_t> sample;
  for (const bool is_last_resort : {false, true}) {
    for (size_t run = 0; run < results.records.size(); ++run) {
      const RunKey key = experiment.KeyOf(run);
      if (!results.IsDone(run) || !study.HasCodeHere(key)) continue;
      if (is_last_resort
              ? unsampled_arms.contains(key.arm) || unsampled_simulators.contains(key.world)
              : growing.erase({key.arm, key.world}) > 0) {
        sample.push_back(run);
        unsampled_arms.erase(key.arm);
        unsampled_simulators.erase(key.world);
      }
    }
  }
  return sample;
}

// Returns the new records by run. Runs that the stop flag cuts short are left out.
std::map<size_t, RunRecord> RepeatRuns(const std::vector<size_t>& runs, const Study& study,
                                       const BatchContext& context, size_t threads, size_t places) {
  std::map<size_t, RunRecord> repeated;
  size_t next = 0;
  const auto admit = [&] {
    return next < runs.size() ? std::optional(BatchPlan{{runs[next++]}}) : std::nullopt;
  };
  const auto keep = [&](std::vector<RunRecord> records) {
    const size_t run = records.front().run;
    repeated.emplace(run, std::move(records.front()));
  };
  if (!runs.empty()) RunPipeline(study, context, threads, places, {admit, keep});
  return repeated;
}

}  // namespace

bool StoredRunsRepeat(const Study& study, const Results& results, const BatchContext& context,
                      size_t threads, size_t places) {
  return std::ranges::all_of(
      RepeatRuns(SampleOfFinishedRuns(study, results), study, context, threads, places),
      [&](const auto& entry) { return entry.second.HasSameResults(results.records[entry.first]); });
}

std::vector<std::string> CheckOwnCodeRepeats(const Study& study, const Results& results,
                                             const BatchContext& context, size_t threads,
                                             size_t places) {
  const auto repeat = [&](const std::vector<size_t>& runs) {
    return RepeatRuns(runs, study, context, threads, places);
  };
  const Experiment& experiment = results.experiment;
  std::vector<std::string> warnings;
  std::set<std::string> unrepeatable;
  for (const auto& [run, record] : repeat(SampleOfOwnRuns(study, results))) {
    const RunKey key = experiment.KeyOf(run);
    std::string name = "arm " + Quoted(experiment.arms[key.arm].name);
    if (study.SimulatorOf(key.world) != nullptr) {
      const std::string world = "world " + Quoted(experiment.worlds[key.world].name);
      name = study.PartsOf(key.arm).has_users_part ? fmt::format("{} or {}", name, world) : world;
    }
    if (results.records[run].HasSameResults(record) || unrepeatable.contains(name)) continue;
    const std::map<size_t, RunRecord> again = repeat({run});
    if (again.empty()) break;
    if (again.at(run).HasSameResults(record)) {
      throw InputError(fmt::format(
          "cannot resume: {} no longer gives the stored numbers ({}). Something that its code "
          "uses has changed, such as a file, an environment variable or a library; undo that, or "
          "give it another name",
          name, experiment.DescribeRun(run)));
    }
    unrepeatable.insert(name);
    warnings.push_back(fmt::format(
        "{} is not repeatable: one seed gives other numbers each time. Its runs are added, but "
        "a change in a file or a library that it uses would go unseen. Take all chance from the "
        "generator that it is given, and keep no state between runs",
        name));
  }
  return warnings;
}

}  // namespace shieldsmith
