#include "experiments/own_code_check.h"

#include <fmt/format.h>

#include <map>
#include <set>
#include <utility>

#include "engine/base/error.h"
#include "engine/base/text.h"
#include "engine/sweep/pipeline.h"

namespace shieldsmith {
namespace {

// One run on each world where the arm gains some, or else any one of the arm. So the check never
// takes more runs than the sweep adds.
std::vector<size_t> SampleOfOwnRuns(const Results& results) {
  const Experiment& experiment = results.experiment;
  std::set<std::pair<size_t, size_t>> growing;  // arm and world
  std::set<size_t> unsampled_arms;
  for (const size_t run : results.MissingRuns()) {
    const RunKey key = experiment.KeyOf(run);
    if (!experiment.arms[key.arm].settings.HasUsersPart()) continue;
    growing.emplace(key.arm, key.world);
    unsampled_arms.insert(key.arm);
  }
  std::vector<size_t> sample;
  for (const bool on_any_world : {false, true}) {
    for (size_t run = 0; run < results.records.size(); ++run) {
      if (!results.IsDone(run)) continue;
      const RunKey key = experiment.KeyOf(run);
      if (on_any_world ? unsampled_arms.contains(key.arm)
                       : growing.erase({key.arm, key.world}) > 0) {
        sample.push_back(run);
        unsampled_arms.erase(key.arm);
      }
    }
  }
  return sample;
}

}  // namespace

std::vector<std::string> CheckOwnCodeRepeats(const Study& study, const Results& results,
                                             const BatchContext& context, size_t threads,
                                             size_t places) {
  // Runs that the stop flag cuts short are left out.
  const auto repeat = [&](const std::vector<size_t>& runs) {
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
  };

  const Experiment& experiment = results.experiment;
  std::vector<std::string> warnings;
  std::set<size_t> unrepeatable_arms;
  for (const auto& [run, record] : repeat(SampleOfOwnRuns(results))) {
    const size_t arm = experiment.KeyOf(run).arm;
    if (results.records[run].HasSameResults(record) || unrepeatable_arms.contains(arm)) continue;
    const std::map<size_t, RunRecord> again = repeat({run});
    if (again.empty()) break;
    const std::string name = Quoted(experiment.arms[arm].name);
    if (again.at(run).HasSameResults(record)) {
      throw InputError(fmt::format(
          "cannot resume: arm {} no longer gives the stored numbers ({}). Something that its code "
          "uses has changed, such as a file, an environment variable or a library; undo that, or "
          "give the arm another name",
          name, experiment.DescribeRun(run)));
    }
    unrepeatable_arms.insert(arm);
    warnings.push_back(fmt::format(
        "arm {} is not repeatable: one seed gives other numbers each time. Its runs are added, but "
        "a change in a file or a library that it uses would go unseen. Take all chance from the "
        "generator that it is given, and keep no state between runs",
        name));
  }
  return warnings;
}

}  // namespace shieldsmith
