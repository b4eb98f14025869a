#include "experiments/recheck.h"

#include <set>
#include <utility>

#include "engine/base/text.h"
#include "engine/sweep/pipeline.h"

namespace shieldsmith {
namespace {

// Arms are of one kind if they differ only in the numbers that replace the same defaults.
std::vector<std::string> KindOfArm(const ArmSettings& settings) {
  std::vector<std::string> kind;
  for (const auto& [key, value] : settings.List()) {
    const bool is_other_number = ParseNumber(value) && value != ArmSettings().Get(key);
    kind.push_back(is_other_number ? "another number" : value);
  }
  return kind;
}

// Not one for each arm, which on a large grid would cost as much as the sweep.
std::vector<BatchPlan> SampleOfFinishedRuns(const Results& results) {
  std::vector<std::vector<std::string>> kind_of_arm;
  for (const Arm& arm : results.experiment.arms) kind_of_arm.push_back(KindOfArm(arm.settings));
  std::set<std::pair<size_t, std::vector<std::string>>> sampled;
  std::vector<BatchPlan> plans;
  for (size_t run = 0; run < results.records.size(); ++run) {
    const RunKey key = results.experiment.KeyOf(run);
    const ArmSettings& settings = results.experiment.arms[key.arm].settings;
    if (results.IsDone(run) && !settings.HasUsersPart() &&
        sampled.insert({key.world, kind_of_arm[key.arm]}).second) {
      plans.push_back({{run}});
    }
  }
  return plans;
}

}  // namespace

bool StoredRunsRepeat(const Study& study, const Results& results, const BatchContext& context,
                      size_t threads, size_t places) {
  const std::vector<BatchPlan> plans = SampleOfFinishedRuns(results);
  size_t next = 0;
  bool is_same = true;
  const auto admit = [&] {
    return next < plans.size() ? std::optional(plans[next++]) : std::nullopt;
  };
  const auto compare = [&](const std::vector<RunRecord>& records) {
    is_same = is_same && records[0].HasSameResults(results.records[records[0].run]);
  };
  RunPipeline(study, context, threads, places, {admit, compare});
  return is_same;
}

}  // namespace shieldsmith
