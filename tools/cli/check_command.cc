#include <fmt/format.h>

#include <algorithm>

#include "engine/base/stopwatch.h"
#include "experiments/conformance.h"
#include "experiments/sweep.h"
#include "tools/cli/subcommands.h"

namespace shieldsmith::cli {
namespace {

class CheckCommand final : public Subcommand {
 public:
  void Declare(Command& command) override {
    command.Add({"--backend", "NAME", "The one to check: thrust or simd (thrust)"}, backend_);
    command.Add(
        {"--seeds", "N",
         "For each of the 24 built-in worlds, under the arms that do not learn a model (200)"},
        seeds_);
    command.Add({"--iterations", "N", "Of 200 episodes each (5)"}, iterations_);
    command.Add({"--arms", "NAME...", "Put these arms through the conformance test instead"},
                arms_);
    command.Examples(
        "  shieldsmith check --backend thrust\n  shieldsmith check --arms layered budget");
  }

  int Run() override {
    if (!arms_.empty()) return CheckArms();
    BackendNamed(backend_);
    Print(fmt::format(kRow, "arm", "runs", "equal", "scalar s", backend_ + " s", "launches",
                      "allocations", "bytes a run and iteration"));
    bool are_all_equal = true;
    for (const char* arm : {"unshielded", "oracle", "shielded", "layered", "budget"}) {
      are_all_equal &= Check(arm);
    }
    if (const uint64_t most = kernels::ThrustTraffic().most_runs_in_a_launch) {
      Print(fmt::format("Up to {} runs shared a launch on {}. The bytes include the set-up.\n",
                        most, kernels::ThrustSystemName()));
    }
    return are_all_equal ? kDone : kFailure;
  }

 private:
  static constexpr std::string_view kRow =
      "{:<10}  {:>6}  {:>5}  {:>8}  {:>8}  {:>8}  {:>11}  {:>25}\n";

  int CheckArms() const {
    const std::vector<std::string> faults =
        CheckConformance({.arms = SplitNames(arms_), .seeds = seeds_, .iterations = iterations_});
    for (const std::string& fault : faults) Print(fault + ".\n");
    if (faults.empty()) Print("The numbers depend on the seed alone, and no mask was empty.\n");
    return faults.empty() ? kDone : kFailure;
  }

  bool Check(const std::string& arm) const {
    constexpr uint64_t kFewerForLearners = 25;
    const bool learns = arm != "unshielded" && arm != "oracle";
    const uint64_t seeds = seeds_.value_or(200);
    const ExperimentRequest request{
        .arms = {arm},
        .seeds = learns ? std::max<uint64_t>(seeds / kFewerForLearners, 1) : seeds,
        .iterations = iterations_.value_or(5),
        .episodes = 200,
        .eval_episodes = 20};
    Stopwatch watch;
    const Results plain = RunSweep(request, {.backend = "scalar"});
    const double plain_seconds = watch.Lap();
    const kernels::DeviceTraffic before = kernels::ThrustTraffic();
    const Results checked = RunSweep(request, {.backend = backend_});
    const double seconds = watch.Lap();
    const kernels::DeviceTraffic after = kernels::ThrustTraffic();

    const bool is_equal =
        std::ranges::equal(plain.records, checked.records, &RunRecord::HasSameResults);
    const size_t runs = plain.records.size();
    Print(fmt::format(kRow, arm, runs, is_equal ? "yes" : "NO",
                      fmt::format("{:.2f}", plain_seconds), fmt::format("{:.2f}", seconds),
                      after.launches - before.launches, after.allocations - before.allocations,
                      (after.bytes - before.bytes) / (runs * *request.iterations)));
    return is_equal;
  }

  std::string backend_ = "thrust";
  std::vector<std::string> arms_;
  std::optional<uint64_t> seeds_;
  std::optional<uint64_t> iterations_;
};

}  // namespace

std::unique_ptr<Subcommand> MakeCheckCommand() { return std::make_unique<CheckCommand>(); }

}  // namespace shieldsmith::cli
