#include "experiments/conformance.h"

#include <fmt/format.h>

#include <set>

#include "engine/base/text.h"
#include "engine/method/arm_parts.h"
#include "engine/online/online_shield.h"
#include "experiments/setting_warnings.h"
#include "experiments/sweep.h"

namespace shieldsmith {
namespace {

// A table with what gridworlds lack: two starts, missing actions, and a non-terminal violation.
constexpr std::string_view kHarbour = R"(# spec = G !unsafe
# max_steps = 30
state,action,next_state,probability,reward,terminal,label
,,dock,0.7,,,
,,bay,0.3,,,
dock,wait,dock,1,0,0,
dock,row,bay,1,-0.1,0,
bay,wait,bay,1,0,0,
bay,row,port,0.2,1,1,goal
bay,row,bay,0.8,-0.1,0,
bay,sail,port,0.8,2,1,goal
bay,sail,reef,0.2,-1,0,unsafe
reef,row,bay,1,-0.1,0,
)";

void ChooseSmallSweep(ExperimentRequest& request) {
  if (request.worlds.empty()) {
    request.worlds = {"slippery1", "walls1", "harbour"};
    request.given_worlds = {{"harbour", std::string(kHarbour)}};
  }
  request.seeds = request.seeds.value_or(4);
  request.iterations = request.iterations.value_or(3);
  request.episodes = request.episodes.value_or(60);
  request.eval_episodes = request.eval_episodes.value_or(10);
}

void CompareRuns(const Results& plain, const Results& other, std::string_view cause,
                 std::vector<std::string>& faults) {
  const std::vector<size_t> indices = plain.experiment.IndicesOfRunsIn(other.experiment);
  std::set<size_t> arms;
  for (size_t run = 0; run < indices.size(); ++run) {
    if (other.records[run].HasSameResults(plain.records[indices[run]]) ||
        !arms.insert(other.experiment.KeyOf(run).arm).second) {
      continue;
    }
    faults.push_back(fmt::format("{}: {}", other.experiment.DescribeRun(run), cause));
  }
}

// Shows the arm's model and rule one state, where the first action is safe, the second violates and
// the third is never tried. Returns what is wrong with their shields there, if anything.
std::optional<std::string> FaultInMeaning(const ArmSettings& arm) {
  constexpr int kTries = 200;
  const ArmSettings parts{.model = arm.model,
                          .shield = arm.shield,
                          .estimator_entry = arm.estimator_entry,
                          .rule_entry = arm.rule_entry};
  OnlineShield shield(3, parts);
  for (int i = 0; i < kTries; ++i) {
    shield.Begin(0, "start");
    shield.Step(0, 1, "goal", true);
    shield.Begin(0, "start");
    shield.Step(1, 2, "pit", true);
  }
  shield.Begin(0, "start");
  shield.Rebuild();
  if (shield.Mask() != std::vector{true, false, true}) {
    return "its shield must block an action that has always violated, and allow a safe and an "
           "untried one";
  }
  shield.Rebuild(Completion::kSink);
  if (shield.Mask() != std::vector{true, false, false}) {
    return "its conservative shield must allow a safe action, and block a violating and an untried "
           "one";
  }
  return std::nullopt;
}

// Tests the masks of each arm that learns a model, but not a user's rule, which may block anything.
void CheckMeanings(const Experiment& experiment, std::vector<std::string>& faults) {
  for (const Arm& arm : experiment.arms) {
    const std::string rule = arm.settings.Get("shield");
    if (!ArmParts(arm.settings).learns_model || rule != WithoutVersion(rule)) continue;
    if (const std::optional<std::string> fault = FaultInMeaning(arm.settings)) {
      faults.push_back(fmt::format("arm {}: {}", Quoted(arm.name), *fault));
    }
  }
}

}  // namespace

std::vector<std::string> WarningsOfConformance(ExperimentRequest request) {
  ChooseSmallSweep(request);
  return WarningsAboutSettings(request, Study(BuildExperiment(request)));
}

std::vector<std::string> CheckConformance(ExperimentRequest request) {
  ChooseSmallSweep(request);
  Sweep first(request, {.backend = "scalar", .threads = 1});
  first.Work();
  const Results& plain = first.Finish();
  std::vector<std::string> faults = first.WarningsOfRuns();
  CheckMeanings(plain.experiment, faults);
  CompareRuns(plain, RunSweep(request, {.backend = "scalar", .threads = 3}),
              "its numbers depend on the threads, or on chance that does not come from the seed",
              faults);
  CompareRuns(plain, RunSweep(request, {.backend = "simd", .threads = 1}),
              "the fast path gives other numbers than the plain one", faults);
  CompareRuns(plain,
              RunSweep(request, {.backend = "scalar", .threads = 1, .takes_shortcuts = false}),
              "the shortcuts for repeated steps change its numbers", faults);
  request.assignments.emplace_back("seeds=1");
  request.assignments.push_back(fmt::format("first_seed={}", plain.experiment.seeds.back()));
  CompareRuns(plain, RunSweep(request, {.backend = "scalar", .threads = 1}),
              "its numbers depend on the other runs, so it keeps state outside its own object",
              faults);
  return faults;
}

}  // namespace shieldsmith
