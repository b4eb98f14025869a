#include <pybind11/stl/filesystem.h>

#include "engine/base/machine.h"
#include "engine/store/merge.h"
#include "engine/store/verdicts.h"
#include "engine/sweep/learned.h"
#include "experiments/stored_runs.h"
#include "shieldsmith.h"
#include "tools/python/bindings.h"
#include "tools/python/interruptible.h"
#include "tools/python/own_parts.h"

namespace shieldsmith::python {
namespace {

// The bytes of an HDF5 results file, and the warnings about those results.
using Image = std::pair<py::bytes, std::vector<std::string>>;

Image ImageOf(Results results, std::vector<std::string> warnings) {
  std::string bytes;
  {
    const ReleaseGil release;
    results.provenance.keeps_learned = false;  // a dataset has no use for those bytes
    bytes = EncodeResults(results);
  }
  warnings.push_back(DescribeMissing(results));
  std::erase(warnings, "");
  return {py::bytes(bytes), std::move(warnings)};
}

ExperimentRequest RequestOf(const std::string& file, const std::vector<std::string>& worlds,
                            const std::vector<OwnWorld>& given_worlds,
                            const std::vector<std::string>& arms,
                            const std::vector<OwnArm>& own_arms,
                            const std::vector<std::string>& assignments) {
  ExperimentRequest request{
      .file = file, .worlds = worlds, .arms = arms, .assignments = assignments};
  request.given_worlds = GivenWorldsOf(given_worlds);
  for (const OwnArm& arm : own_arms) request.given_arms.push_back(GivenArmOf(arm));
  return request;
}

// A sweep in steps, so that Python can show the first warnings early, and hand runs to workers.
class SweepInSteps {
 public:
  SweepInSteps(const ExperimentRequest& request, const std::string& out, bool resume, bool force,
               const std::string& shard, const std::string& backend, size_t threads,
               uint64_t memory_bytes, bool keeps_learned)
      : shared_{.writer = out.empty() ? nullptr : std::make_shared<ResultsWriter>(out),
                .out = out} {
    const SweepOptions options{
        .out = out,
        .resume = resume,
        .force = force,
        .shard = shard.empty() ? std::nullopt : std::optional(Shard::Parse(shard)),
        .backend = backend,
        .threads = threads,
        .memory_bytes = memory_bytes,
        .stop = shared_.stop.get(),
        .writer = shared_.writer,
        .keeps_learned = keeps_learned};
    sweep_ = Interruptibly([request, options] { return std::make_shared<Sweep>(request, options); },
                           shared_);
  }

  std::vector<std::string> Warnings() const { return sweep_->Warnings(); }
  std::string Json() const { return sweep_->Compiled().Setup().ToJson(); }
  bool KeepsLearned() const { return sweep_->KeepsLearned(); }
  std::vector<size_t> HandOut() { return sweep_->HandOutUsersRuns(); }

  void Submit(size_t run, const std::string& bytes) {
    std::vector<RunRecord> records = DecodeRecords(bytes);
    records.at(0).run = run;
    sweep_->Submit(std::move(records));
  }

  Image Finish() {
    const Results results = Interruptibly(
        [sweep = sweep_] {
          sweep->Work();
          return sweep->Finish();
        },
        shared_);
    std::vector<std::string> warnings = sweep_->WarningsOfRuns();
    std::ranges::copy(sweep_->WarningsOfYardsticks(), std::back_inserter(warnings));
    Image image = ImageOf(results, warnings);
    // Advice is printed and not warned of, so that it cannot fail a program run with -W error.
    if (const std::string advice = sweep_->Advice(); !advice.empty()) {
      PySys_FormatStderr("%s\n", advice.c_str());
    }
    return image;
  }

  // Brings the file up to date, and gives up its lock.
  void Close() {
    if (shared_.writer) shared_.writer->Close();
  }

 private:
  Interruption shared_;
  std::shared_ptr<Sweep> sweep_;
};

Study StudyWithCode(const std::string& json, const ExperimentRequest& code) {
  Experiment experiment = Experiment::FromJson(json);
  AttachCode(experiment, code);
  return Study(std::move(experiment));
}

// `json` is an experiment of one world and one seed.
py::bytes RunInWorker(const std::string& json, const ExperimentRequest& code, size_t arm,
                      const std::string& backend, uint64_t memory_bytes, bool keeps_learned) {
  return Interruptibly([=] {
    return EncodeRecords(std::array{RunAlone(StudyWithCode(json, code), {0, arm, 0},
                                             {.backend = &BackendNamed(backend),
                                              .memory_bytes = memory_bytes,
                                              .keeps_learned = keeps_learned})});
  });
}

Replay ReplayStored(const std::string& json, const ExperimentRequest& code,
                    const std::string& world, const std::string& arm, uint64_t seed,
                    const std::optional<ExportFiles>& files, bool is_conservative) {
  return Interruptibly([=] {
    const Study study = StudyWithCode(json, code);
    const RunKey key = study.Setup().Find(world, arm, seed);
    CheckSameSettings(study.Setup(), key.arm, code);
    if (files) return ExportRun(study, key, *files, is_conservative);
    study.CheckCodeIsHere(key);
    return ReplayRun(study, key);
  });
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
  module.def("is_over_risk", [](double violations, double episodes, double risk) {
    return IsOverRisk(violations, episodes, risk);
  });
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
  py::class_<SweepInSteps>(module, "Sweep")
      .def(py::init<const ExperimentRequest&, const std::string&, bool, bool, const std::string&,
                    const std::string&, size_t, uint64_t, bool>())
      .def("keeps_learned", &SweepInSteps::KeepsLearned)
      .def("warnings", &SweepInSteps::Warnings)
      .def("json", &SweepInSteps::Json)
      .def("hand_out", &SweepInSteps::HandOut)
      .def("submit", &SweepInSteps::Submit, WithoutGil())
      .def("finish", &SweepInSteps::Finish)
      .def("close", &SweepInSteps::Close, WithoutGil());
  module.def("run_in_worker", &RunInWorker);
  module.def("default_memory", &DefaultMemoryBudget);
  module.attr("MOST_SIMULATOR_STATES") = kMaxSimulatorStates;
  module.def("read_results", [](const std::string& path) {
    const Results results = Interruptibly([path] { return ReadResults(path); });
    return ImageOf(results, SummaryWarnings(results));
  });
  py::class_<Results>(module, "StoredResults")
      .def(py::init([](const std::string& path) {
        return Interruptibly([path] { return ReadResultsAsStored(path); });
      }))
      .def("json", [](const Results& results) { return results.experiment.ToJson(); })
      .def("learned", [](const Results& results, const std::string& world, const std::string& arm,
                         uint64_t seed) {
        return py::bytes(
            results.records[results.experiment.IndexOf(results.experiment.Find(world, arm, seed))]
                .learned);
      });
  module.def("empty_results", [](const std::string& json) {
    return ImageOf(Results(Experiment::FromJson(json)), {}).first;
  });
  py::class_<Replay>(module, "Replay")
      .def_property_readonly("metrics", &MetricsOf)
      .def("learned", [](const Replay& replay) { return py::bytes(EncodeLearned(replay)); })
      .def_readonly("warnings", &Replay::warnings)
      .def_readonly("state_names", &Replay::state_names)
      .def_readonly("action_names", &Replay::action_names)
      .def_readonly("state_visits", &Replay::state_visits)
      .def_readonly("state_blocked", &Replay::state_blocked)
      .def_readonly("visits", &Replay::visits)
      .def_readonly("blocked", &Replay::blocked)
      .def_readonly("greedy_route", &Replay::greedy_route);
  using Path = std::filesystem::path;
  py::class_<ExportFiles>(module, "ExportFiles")
      .def(py::init(
          [](Path traces, Path model, Path shield, Path policy, Path picture, Path memory) {
            return ExportFiles{std::move(traces), std::move(model),   std::move(shield),
                               std::move(policy), std::move(picture), std::move(memory)};
          }))
      .def("check", &ExportFiles::Check);
  module.def("replay", &ReplayStored);
}

}  // namespace shieldsmith::python
