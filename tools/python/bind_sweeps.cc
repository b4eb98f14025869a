#include <chrono>
#include <future>

#include "engine/base/threads.h"
#include "engine/store/merge.h"
#include "engine/store/verdicts.h"
#include "shieldsmith.h"
#include "tools/python/bindings.h"
#include "tools/python/own_parts.h"

namespace shieldsmith::python {
namespace {

// The bytes of the HDF5 file, and what to warn of.
using Image = std::pair<py::bytes, std::vector<std::string>>;

Image ImageOf(const Results& results, std::vector<std::string> warnings) {
  std::string bytes;
  {
    const py::gil_scoped_release release;
    bytes = EncodeResults(results);
  }
  if (std::string missing = DescribeMissing(results); !missing.empty()) {
    warnings.push_back(std::move(missing));
  }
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

// The sweep has a thread of its own, so that this one can look out for Ctrl-C.
Image SweepInterruptibly(const ExperimentRequest& request, const std::string& out, bool resume,
                         bool force, const std::string& shard, const std::string& backend,
                         size_t threads, uint64_t memory_bytes) {
  std::atomic<bool> stop = false;
  std::vector<std::string> warnings;
  std::string advice;
  std::future<Results> results = std::async(std::launch::async, [&] {
    Sweep sweep(request,
                {.out = out,
                 .resume = resume,
                 .force = force,
                 .shard = shard.empty() ? std::nullopt : std::optional(Shard::Parse(shard)),
                 .backend = backend,
                 .threads = threads,
                 .memory_bytes = memory_bytes,
                 .stop = &stop});
    warnings = sweep.Warnings();
    sweep.Work();
    std::ranges::move(sweep.WarningsOfRuns(), std::back_inserter(warnings));
    advice = sweep.Advice();
    return sweep.Finish();
  });
  const auto is_ready = [&] {
    const py::gil_scoped_release release;
    return results.wait_for(std::chrono::milliseconds(50)) == std::future_status::ready;
  };
  while (!is_ready()) stop = stop || PyErr_CheckSignals() != 0;
  if (stop) throw py::error_already_set();
  Image image = ImageOf(results.get(), warnings);
  // It is no fault, so it must not fail a program that takes warnings for errors.
  if (!advice.empty()) PySys_FormatStderr("%s\n", advice.c_str());
  return image;
}

Replay ReplayStored(const std::string& json, const std::string& world, const std::string& arm,
                    uint64_t seed) {
  const Study study(Experiment::FromJson(json));
  Replay replay;
  WithThreads(0, [&] { replay = ReplayRun(study, study.Setup().Find(world, arm, seed)); });
  return replay;
}

// By name, and without the times.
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
  module.def("falls_far_short", &FallsFarShort);
  module.def("share_of_optimum", &ShareOfOptimum);
  py::class_<ExperimentRequest>(module, "Request").def(py::init(&RequestOf));
  module.def("check_conformance", &CheckConformance, WithoutGil());
  module.def("sweep", &SweepInterruptibly);
  module.def("read_results", [](const std::string& path) {
    const Results results = [&] {
      const py::gil_scoped_release release;
      return ReadResults(path);
    }();
    return ImageOf(results, SummaryWarnings(results));
  });
  module.def("empty_results", [](const std::string& json) {
    return ImageOf(Results(Experiment::FromJson(json)), {}).first;
  });
  py::class_<Replay>(module, "Replay")
      .def_property_readonly("metrics", &MetricsOf)
      .def_readonly("state_visits", &Replay::state_visits)
      .def_readonly("state_blocked", &Replay::state_blocked)
      .def_readonly("greedy_states", &Replay::greedy_states)
      .def_readonly("visits", &Replay::visits)
      .def_readonly("blocked", &Replay::blocked)
      .def_readonly("greedy_route", &Replay::greedy_route);
  module.def("replay", &ReplayStored, WithoutGil());
}

}  // namespace shieldsmith::python
