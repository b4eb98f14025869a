#include "engine/base/threads.h"
#include "engine/store/merge.h"
#include "engine/store/verdicts.h"
#include "shieldsmith.h"
#include "tools/python/bindings.h"
#include "tools/python/interruptible.h"
#include "tools/python/own_parts.h"

namespace shieldsmith::python {
namespace {

// The bytes of an HDF5 results file, and the warnings about those results.
using Image = std::pair<py::bytes, std::vector<std::string>>;

Image ImageOf(const Results& results, std::vector<std::string> warnings) {
  std::string bytes;
  {
    const ReleaseGil release;
    bytes = EncodeResults(results);
  }
  warnings.push_back(DescribeMissing(results));
  std::erase(warnings, "");
  return {py::bytes(bytes), std::move(warnings)};
}

using NamedTexts = std::vector<std::pair<std::string, std::string>>;

ExperimentRequest RequestOf(const std::string& file, const std::vector<std::string>& worlds,
                            const NamedTexts& given_worlds, const std::vector<std::string>& arms,
                            const std::vector<OwnArm>& own_arms,
                            const std::vector<std::string>& assignments) {
  ExperimentRequest request{
      .file = file, .worlds = worlds, .arms = arms, .assignments = assignments};
  for (const auto& [name, text] : given_worlds) request.given_worlds.push_back({name, text});
  for (const OwnArm& arm : own_arms) request.given_arms.push_back(GivenArmOf(arm));
  return request;
}

struct FinishedSweep {
  Results results;
  std::vector<std::string> warnings;
  std::string advice;
};

FinishedSweep RunToTheEnd(const ExperimentRequest& request, const SweepOptions& options) {
  Sweep sweep(request, options);
  sweep.Work();
  FinishedSweep finished{sweep.Finish(), sweep.Warnings(), sweep.Advice()};
  std::ranges::move(sweep.WarningsOfRuns(), std::back_inserter(finished.warnings));
  std::ranges::copy(sweep.WarningsOfYardsticks(), std::back_inserter(finished.warnings));
  return finished;
}

Image SweepInterruptibly(const ExperimentRequest& request, const std::string& out, bool resume,
                         bool force, const std::string& shard, const std::string& backend,
                         size_t threads, uint64_t memory_bytes) {
  const SweepOptions options{
      .out = out,
      .resume = resume,
      .force = force,
      .shard = shard.empty() ? std::nullopt : std::optional(Shard::Parse(shard)),
      .backend = backend,
      .threads = threads,
      .memory_bytes = memory_bytes,
      .writer = out.empty() ? nullptr : std::make_shared<ResultsWriter>(out)};
  const FinishedSweep finished = Interruptibly(
      [request, options] { return RunToTheEnd(request, options); }, options.writer, out);
  Image image = ImageOf(finished.results, finished.warnings);
  // Advice is printed and not warned of, so that it cannot fail a program run with -W error.
  if (!finished.advice.empty()) PySys_FormatStderr("%s\n", finished.advice.c_str());
  return image;
}

Replay ReplayStored(const std::string& json, const std::string& world, const std::string& arm,
                    uint64_t seed) {
  const Study study(Experiment::FromJson(json));
  Replay replay;
  WithThreads(0, [&] { replay = ReplayRun(study, study.Setup().Find(world, arm, seed)); });
  return replay;
}

// A repeated run's metrics by name, without the timings, which differ every time.
py::dict MetricsOf(const Replay& replay) {
  py::dict metrics;
  for (const MetricInfo& info : AllMetrics()) {
    const std::span<const double> values = replay.record[info.metric];
    if (!info.IsTime()) metrics[py::cast(info.name)] = std::vector(values.begin(), values.end());
  }
  return metrics;
}

}  // namespace

void BindSweeps(py::module_& module) {
  module.def("is_over_risk", &IsOverRisk);
  module.def("late_iterations", &LateIterations);
  module.def("seems_locked_out", [](double blocked_share, double goal_share, double mean_return,
                                    double best_seen, bool earns_nothing) {
    return SeemsLockedOut({blocked_share, goal_share, mean_return, best_seen,
                           /*is_best_exact=*/false, earns_nothing});
  });
  module.def("share_of_optimum", &ShareOfOptimum);
  py::class_<ExperimentRequest>(module, "Request").def(py::init(&RequestOf));
  module.def("check_conformance", [](const ExperimentRequest& request) {
    return Interruptibly([request] { return CheckConformance(request); });
  });
  module.def("warnings_of_conformance", &WarningsOfConformance, WithoutGil());
  module.def("sweep", &SweepInterruptibly);
  module.def("read_results", [](const std::string& path) {
    const Results results = Interruptibly([path] { return ReadResults(path); });
    return ImageOf(results, SummaryWarnings(results));
  });
  module.def("empty_results", [](const std::string& json) {
    return ImageOf(Results(Experiment::FromJson(json)), {}).first;
  });
  py::class_<Replay>(module, "Replay")
      .def_property_readonly("metrics", &MetricsOf)
      .def_readonly("state_visits", &Replay::state_visits)
      .def_readonly("state_blocked", &Replay::state_blocked)
      .def_readonly("visits", &Replay::visits)
      .def_readonly("blocked", &Replay::blocked)
      .def_readonly("greedy_route", &Replay::greedy_route);
  module.def("replay", [](const std::string& json, const std::string& world, const std::string& arm,
                          uint64_t seed) {
    return Interruptibly([=] { return ReplayStored(json, world, arm, seed); });
  });
}

}  // namespace shieldsmith::python
