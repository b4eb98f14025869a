#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <chrono>
#include <mutex>
#include <set>
#include <thread>

#include "engine/base/text.h"
#include "engine/store/merge.h"
#include "engine/world/table_file.h"
#include "experiments/sweep.h"
#include "kernels/stop.h"
#include "tools/cli/cluster.h"
#include "tools/cli/progress_display.h"
#include "tools/cli/stop_on_signals.h"
#include "tools/cli/storm_models.h"
#include "tools/cli/subcommands.h"

namespace shieldsmith::cli {
namespace {

uint64_t ParseBytes(const std::string& text) {
  const std::string lower = Lowercase(text);
  const size_t digits = std::min(lower.find_first_not_of("0123456789."), lower.size());
  const std::string_view unit = Trim(std::string_view(lower).substr(digits));
  const size_t power =
      unit.empty() ? std::string_view::npos : std::string_view("kmgt").find(unit[0]);
  const double amount = ParseNumber(lower.substr(0, digits)).value_or(0);
  if (power == std::string_view::npos ||
      (unit.size() > 1 && unit.substr(1) != "b" && unit.substr(1) != "ib") || amount < 0.001 ||
      amount > 1e6) {
    throw InputError("expected a size such as 800M or 4G, not " + Quoted(text));
  }
  return static_cast<uint64_t>(amount * static_cast<double>(uint64_t{1024} << 10 * power));
}

std::string ShellWord(const std::string& word) {
  const auto is_plain = [](char c) {
    return IsWordByte(c) || std::string_view("-./,=:").find(c) != std::string_view::npos;
  };
  if (std::ranges::all_of(word, is_plain)) return word;
  std::string quoted = "'";
  for (const char c : word) quoted += c == '\'' ? std::string("'\\''") : std::string(1, c);
  return quoted + "'";
}

class SweepCommand final : public Subcommand {
 public:
  explicit SweepCommand(std::string program) : program_(std::move(program)) {}

  void Declare(Command& command) override {
    command.Add({"experiment", "FILE",
                 "A TOML experiment, or a results file to repeat (default: the paper's sweep)"},
                request_.file);
    command.Add({"-o,--out", "FILE.h5", "The results file", true}, options_.out);
    command.Add(
        {"--worlds", "NAME|FILE|DIR",
         "Built-in worlds, .world or .csv files or folders of them, or PRISM models with rewards"},
        request_.worlds);
    storm_.Declare(command);
    command.Add({"--arms", "A,B",
                 "planner, budget, layered, shielded, unshielded, published, as-printed, oracle, "
                 "penalised, lagrangian, or the experiment's own"},
                request_.arms);
    command.Add({"--seeds", "N", "Seeds for each world and arm (30)"}, request_.seeds);
    command.Add({"--first-seed", "N", "The first of them (0)"}, request_.first_seed);
    command.Add({"--iterations", "N", "Rounds of exploring, learning and synthesis (30)"},
                request_.iterations);
    command.Add({"--episodes", "N", "Training episodes in each iteration (1000)"},
                request_.episodes);
    command.Add({"--eval-episodes", "N", "Greedy episodes after each iteration (1000)"},
                request_.eval_episodes);
    command.Add({"--set", "KEY=VALUE",
                 "Change a setting in all arms, or with ARM.KEY in one; a list such as "
                 "horizon=[1,2,4] makes a grid"},
                request_.assignments);
    command.AddThreads(options_.threads);
    command.Add({"--backend", "NAME", "auto, scalar, simd or thrust; all give the same results"},
                options_.backend);
    command.Add({"--memory", "SIZE",
                 "What the runs and the yardsticks may take, such as 4G (3/4 of the memory)"},
                [&](const std::string& text) { options_.memory_bytes = ParseBytes(text); });
    command.Add({"--shard", "I/N", "Run part I of N, counted from 0, for `merge`"},
                [&](const std::string& text) { options_.shard = Shard::Parse(text); });
    command.Add({"--profile", "FILE.json", "Write a Chrome/Perfetto trace of the task graph"},
                options_.profile);
    command.Add({"--keep", "learned",
                 "Also store each run's visits, violations, policy, shield, model and memory"},
                [&](const std::string& text) {
                  if (text != "learned") {
                    throw InputError("expected 'learned', not " + Quoted(text));
                  }
                  options_.keeps_learned = true;
                });
    command.Switch("--resume", "Run only what the file lacks; may add seeds, worlds or arms",
                   options_.resume);
    command.Switch("--force", "Replace the file if it exists", options_.force);
    command.Switch("--no-mpi", "Work alone, even under mpirun or srun", no_mpi_);
    command.Examples(
        "  shieldsmith sweep --out paper.h5\n"
        "  shieldsmith sweep --worlds walls5 my.world --arms shielded,layered --seeds 5 --out "
        "my.h5\n"
        "  shieldsmith sweep --resume --seeds 60 --out paper.h5");
  }

  int Run() override {
    request_.worlds = SplitNames(request_.worlds);
    request_.arms = SplitNames(request_.arms);
    Cluster cluster(!no_mpi_, ArgumentsOfSweep(), options_);
    options_.processes = cluster.Size();
    return RunUntilSignal(
        [&] { return cluster.IsLeader() ? Lead(cluster) : cluster.Help(options_); },
        [&] {
          if (cluster.IsLeader()) CloseAfterStop();
        });
  }

 private:
  int Lead(Cluster& cluster) {
    OpenResults(cluster);
    BuildModelWorlds();
    ProgressDisplay display;
    options_.on_progress = [&](const SweepProgress& progress) { display.Show(progress); };
    Sweep sweep(request_, options_);
    WarnOfAll(sweep.Warnings());
    try {
      cluster.Lead(sweep);
      if (!sweep.WarningsOfRuns().empty()) display.Clear();
      WarnOfAll(sweep.WarningsOfRuns());
      const Results& results = sweep.Finish();
      display.Clear();
      if (!results.MissingRuns().empty()) throw kernels::Stopped();  // another rank got a signal
      WarnOfAll(sweep.WarningsOfYardsticks());
      Note(fmt::format("{} runs are in {}", results.DoneCount(), options_.out.string()));
      if (const std::string advice = sweep.Advice(); !advice.empty()) Note(advice);
      return kDone;
    } catch (const std::system_error& error) {
      throw std::runtime_error(error.what() + ("\n" + ResumeHint()));
    }
  }

  // The arguments, other than --out, in which the MPI ranks of one sweep must agree, as one text.
  std::string ArgumentsOfSweep() const {
    return fmt::format(
        "{}", std::tuple(request_.file.string(), request_.worlds, request_.arms, request_.Sizes(),
                         request_.assignments, storm_.Constants(), options_.keeps_learned,
                         options_.shard ? options_.shard->ToString() : "", options_.resume,
                         options_.force));
  }

  // Locks the results file. If an earlier sweep has used up MPI, the ranks cannot coordinate, so
  // they take turns at the lock, and each resumes what the others wrote.
  void OpenResults(const Cluster& cluster) {
    const auto mpi_start = cluster.EarlierStartOfMpi();
    if (mpi_start) {
      Note("MPI starts only once in a task, so in this later sweep each rank works alone.");
    }
    std::shared_ptr<ResultsWriter> writer;
    bool has_waited = false;
    while (!writer) {
      try {
        writer = std::make_shared<ResultsWriter>(options_.out);
      } catch (const FileInUse&) {
        if (!mpi_start) throw;
        has_waited = true;
        std::this_thread::sleep_for(std::chrono::milliseconds(50));
        kernels::ThrowIfStopped();
      }
    }
    if (mpi_start && writer->FileExists() &&
        (has_waited ||
         (!options_.force && std::filesystem::last_write_time(options_.out) >= *mpi_start))) {
      options_.resume = true;
      options_.force = false;
    }
    const std::lock_guard lock(writer_mutex_);
    options_.writer = std::move(writer);
  }

  // Saves the finished runs after a signal. If the sweep is stuck, this runs on another thread.
  void CloseAfterStop() {
    const std::lock_guard lock(writer_mutex_);
    const std::shared_ptr<ResultsWriter>& writer = options_.writer;
    if (writer) writer->Close();
    if (!writer || !writer->HasResults()) {
      return Note("Stopped before the first run; nothing was written.");
    }
    std::string missing = DescribeMissing(writer->Current());
    if (missing.empty()) {
      missing = writer->Current().facts.front().has_yardsticks ? "nothing is missing"
                                                               : "only the yardsticks are missing";
    }
    Note("Stopped: " + missing + ".\n" + ResumeHint());
  }

  // Turns the PRISM and JANI files among --worlds into tables, labelled for the spec of --set.
  void BuildModelWorlds() {
    std::string* given = nullptr;
    for (std::string& assignment : request_.assignments) {
      if (assignment.starts_with("spec=") && !assignment.starts_with("spec=[")) given = &assignment;
    }
    const std::string spec = given != nullptr ? given->substr(5) : "";
    std::set<std::string> settled;  // the spec as each table has respelled it
    for (std::string& name : request_.worlds) {
      if (!StormModels::IsModelFile(name)) continue;
      const WorldSource& world =
          request_.given_worlds.emplace_back(storm_.ReadWorld(name, spec, ""));
      name = world.name;
      for (const WorldSetting& setting : TableSettings({world.name, world.text})) {
        if (setting.key == "spec") settled.insert(setting.value);
      }
    }
    storm_.WarnOfUnreadConstants();
    if (settled.size() > 1) {
      throw InputError("the models read the spec differently; sweep each alone");
    }
    if (given != nullptr && !settled.empty()) *given = "spec=" + *settled.begin();
  }

  std::string ResumeHint() const {
    return fmt::format("Finished runs are kept. To go on:\n  {} sweep --resume --out {}",
                       ShellWord(program_), ShellWord(options_.out.string()));
  }

  std::string program_;
  StormModels storm_;
  ExperimentRequest request_;
  SweepOptions options_;
  bool no_mpi_ = false;
  std::mutex writer_mutex_;
};

}  // namespace

std::unique_ptr<Subcommand> MakeSweepCommand(const std::string& program) {
  return std::make_unique<SweepCommand>(program);
}

}  // namespace shieldsmith::cli
