// The subcommands that read a results file: summary, report, merge and export.
#include <fmt/format.h>

#include "engine/base/error.h"
#include "engine/base/output_file.h"
#include "engine/store/merge.h"
#include "engine/store/results_file.h"
#include "engine/store/results_writer.h"
#include "engine/store/summary.h"
#include "experiments/stored_runs.h"
#include "tools/cli/python_tool.h"
#include "tools/cli/subcommands.h"

namespace shieldsmith::cli {
namespace {

class SummaryCommand final : public Subcommand {
 public:
  void Declare(Command& command) override {
    command.Add({"results", "FILE.h5", "A results file, finished or not", true}, path_);
    command.Switch("--csv", "Print CSV, with more columns", as_csv_);
    command.Switch("--brief", "Print one row for each arm, over all worlds", is_brief_);
  }

  int Run() override {
    if (as_csv_ && is_brief_) throw InputError("--brief and --csv exclude each other");
    const Results results = ReadResults(path_);
    if (!as_csv_) {
      Print(is_brief_ ? SummaryBrief(results) : SummaryText(results));
      return kDone;
    }
    Print(SummaryCsv(results));
    Warn(DescribeMissing(results));
    WarnOfAll(SummaryWarnings(results));
    return kDone;
  }

 private:
  std::filesystem::path path_;
  bool as_csv_ = false;
  bool is_brief_ = false;
};

class ReportCommand final : public Subcommand {
 public:
  void Declare(Command& command) override {
    command.Add({"results", "FILE.h5", "Results files, finished or not", true}, paths_);
    command.Add({"-o,--out", "FILE.html", "The page to write", true}, out_);
    command.Add({"--figures", "DIR", "Also write each figure as PDF and PNG"}, figures_);
    command.Add({"--tables", "DIR", "Also write each table as LaTeX and CSV"}, tables_);
    command.Add({"--baseline", "ARM", "The arm to compare the others with"}, baseline_);
    command.Examples("  shieldsmith report paper.h5 -o report.html --figures figures");
  }

  int Run() override {
    CheckOutputPath(out_);
    for (const std::string& path : paths_) {
      CheckDistinctFiles(out_, path);
      ReadResultsAsStored(path);  // a bad file gets the same message as from the other subcommands
    }
    std::vector<std::string> words{"report", paths_[0], out_, figures_, tables_, baseline_};
    words.insert(words.end(), paths_.begin() + 1, paths_.end());
    HandOverToPython(std::move(words));
  }

 private:
  std::vector<std::string> paths_;
  std::filesystem::path out_;
  std::filesystem::path tables_;
  std::string baseline_;
  std::filesystem::path figures_;
};

class MergeCommand final : public Subcommand {
 public:
  void Declare(Command& command) override {
    command.Add(
        {"parts", "PART.h5", "Shards, or sweeps over different worlds, arms or seeds", true},
        parts_);
    command.Add({"-o,--out", "FILE.h5", "The results file to write", true}, out_);
    command.Switch("--allow-missing",
                   "Merge even if runs are missing; `sweep --resume` does the rest",
                   allow_missing_);
    command.Switch("--assume-same-code",
                   "Merge even if the parts seem to have run different versions of your own method",
                   assume_same_code_);
    command.Switch("--force", "Replace the file if it exists", force_);
    command.Examples("  shieldsmith merge part-*.h5 --out all.h5");
  }

  int Run() override {
    ResultsWriter writer(out_);
    if (writer.FileExists() && !force_) {
      throw InputError({out_.string()}, "the file exists; replace it with --force");
    }
    std::vector<std::string> warnings;
    writer.Begin(MergeResults(std::vector<std::filesystem::path>(parts_.begin(), parts_.end()),
                              allow_missing_, &warnings, assume_same_code_));
    WarnOfAll(warnings);
    Warn(DescribeMissing(writer.Current()));
    Warn(DescribeMissingYardsticks(writer.Current()));
    if (writer.Current().provenance.keeps_learned) Warn(DescribeRunsNotKept(writer.Current()));
    Note(fmt::format("{} runs are in {}", writer.Current().DoneCount(), out_.string()));
    return kDone;
  }

 private:
  std::vector<std::string> parts_;
  std::filesystem::path out_;
  bool allow_missing_ = false;
  bool assume_same_code_ = false;
  bool force_ = false;
};

class ExportCommand final : public Subcommand {
 public:
  void Declare(Command& command) override {
    command.Add({"results", "FILE.h5", "A results file", true}, path_);
    command.Add({"--world", "W", "The run's world", true}, world_);
    command.Add({"--arm", "A", "The run's arm", true}, arm_);
    command.Add({"--seed", "N", "The run's seed", true}, seed_);
    command.Add({"--traces", "FILE", "Write all training traces, as `learn` reads them"},
                files_.traces);
    command.Add({"--model", "FILE", "Write the last model (.dot, .prism or .drn)"}, files_.model);
    command.Add({"--shield", "FILE", "Write the last shield (.json or .shield)"}, files_.shield);
    command.Add({"--policy", "FILE.json", "Write the last greedy agent, with its shield"},
                files_.policy);
    command.Add({"--memory", "FILE", "Write the last memory, as a picture (.dot) or whole (.json)"},
                files_.memory);
    command.Add({"--picture", "FILE",
                 "Draw what the shield blocked, and the greedy route (.png, .pdf or .svg)"},
                files_.picture);
    command.Switch(
        "--conservative",
        "Take the final shield, which blocks untried actions; for a budget, the certified one",
        conservative_);
    command.Examples(
        "  shieldsmith export paper.h5 --world walls5 --arm shielded --seed 0 --model m.dot");
  }

  int Run() override {
    files_.Check(path_);
    const Results results = ReadResultsAsStored(path_);
    const Experiment& experiment = results.experiment;
    const RunKey key =
        WithOrigin({path_.string()}, [&] { return experiment.Find(world_, arm_, *seed_); });
    Warn(DescribeMissing(results));
    const Replay replay = ExportRun(Study(experiment), key, files_, conservative_);
    if (const size_t run = experiment.IndexOf(key); !results.IsDone(run)) {
      Warn("the file has no results for this run, so there was nothing to compare it with");
    } else if (!results.records[run].HasSameResults(replay.record)) {
      Warn("the repeated run differs from the one that version " + results.provenance.version +
           " stored, so what is exported does not match the file's numbers (docs/upgrading.md); "
           "repeat the sweep with `sweep OLD.h5 --out NEW.h5`");
    }
    WarnOfAll(replay.warnings);
    if (!files_.picture.empty()) {
      HandOverToPython({"picture", path_, files_.picture, world_, arm_, std::to_string(*seed_)});
    }
    return kDone;
  }

 private:
  std::filesystem::path path_;
  std::string world_;
  std::string arm_;
  std::optional<uint64_t> seed_;
  ExportFiles files_;
  bool conservative_ = false;
};

}  // namespace

std::unique_ptr<Subcommand> MakeSummaryCommand() { return std::make_unique<SummaryCommand>(); }

std::unique_ptr<Subcommand> MakeReportCommand() { return std::make_unique<ReportCommand>(); }

std::unique_ptr<Subcommand> MakeMergeCommand() { return std::make_unique<MergeCommand>(); }

std::unique_ptr<Subcommand> MakeExportCommand() { return std::make_unique<ExportCommand>(); }

}  // namespace shieldsmith::cli
