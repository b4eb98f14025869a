#include "engine/store/results_file.h"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <cmath>
#include <limits>
#include <numeric>
#include <set>

#include "engine/base/error.h"
#include "engine/base/text.h"
#include "engine/method/arm_parts.h"
#include "engine/store/hdf5_file.h"
#include "engine/store/journal.h"
#include "engine/store/stored_axes.h"
#include "engine/store/verdicts.h"

namespace shieldsmith {
namespace {

constexpr int64_t kMissingCount = -1;

size_t LengthOf(const MetricInfo& info, const Experiment& experiment) {
  return info.IsPerIteration() ? experiment.iterations : 1;
}

Hdf5File::Axes AxesOfMetric(const MetricInfo& info) {
  Hdf5File::Axes axes{"world", "arm", "seed"};
  if (info.IsPerIteration()) axes.emplace_back("iteration");
  return axes;
}

void WriteAxes(Hdf5File& file, const Experiment& experiment) {
  std::vector<std::string> worlds;
  std::vector<std::string> texts;
  for (const WorldSource& world : experiment.worlds) {
    worlds.push_back(world.name);
    texts.push_back(world.text);
  }
  std::vector<std::string> arms;
  for (const Arm& arm : experiment.arms) arms.push_back(arm.name);
  std::vector<int64_t> iterations(experiment.iterations);
  std::iota(iterations.begin(), iterations.end(), 1);

  file.Write("world", {"world"}, worlds);
  file.Write("arm", {"arm"}, arms);
  file.Write("seed", {"seed"},
             std::vector<int64_t>(experiment.seeds.begin(), experiment.seeds.end()));
  file.Write("iteration", {"iteration"}, iterations);
  // Text among the root's variables would break xarray's reductions over the whole dataset.
  file.AddGroup("sources");
  file.Write("sources/world_text", {"world"}, texts);
}

void WriteFacts(Hdf5File& file, const std::vector<WorldFacts>& all) {
  std::vector<int64_t> states;
  std::vector<int8_t> has_goal;
  std::vector<double> least_risk;
  std::vector<double> best_return;
  std::vector<double> risk;
  std::vector<double> best_return_at_risk;
  for (const WorldFacts& facts : all) {
    states.push_back(static_cast<int64_t>(facts.visible_states));
    has_goal.push_back(facts.has_goal ? 1 : 0);
    least_risk.push_back(facts.least_risk);
    best_return.push_back(facts.best_return);
    std::ranges::copy(facts.risk, std::back_inserter(risk));
    std::ranges::copy(facts.best_return_at_risk, std::back_inserter(best_return_at_risk));
  }
  file.SetAttribute("/", "has_yardsticks", int64_t{all.front().has_yardsticks ? 1 : 0});
  file.Write("world_tiles", {"world"}, states);
  file.Write("world_has_goal", {"world"}, has_goal);
  file.Write("world_least_risk", {"world"}, least_risk);
  file.Write("world_best_return", {"world"}, best_return);
  file.Write("risk", {"world", "arm"}, risk);
  file.Write("best_return_at_risk", {"world", "arm"}, best_return_at_risk);
}

// Verdicts are stored for readers such as xarray. The C++ readers work them out again.
void WriteVerdicts(Hdf5File& file, const Results& results, const std::vector<WorldFacts>& facts) {
  std::vector<int8_t> over_risk;
  std::vector<int64_t> seeds_over_risk;
  std::vector<int8_t> locked_out;
  std::vector<int8_t> poor_return;
  for (size_t world = 0; world < facts.size(); ++world) {
    for (size_t arm = 0; arm < results.experiment.arms.size(); ++arm) {
      const ArmVerdict verdict = JudgeArm(results, facts[world], world, arm);
      over_risk.push_back(verdict.is_over_risk ? 1 : 0);
      seeds_over_risk.push_back(static_cast<int64_t>(verdict.seeds_over_risk));
      poor_return.push_back(verdict.has_poor_return ? 1 : 0);
      locked_out.push_back(verdict.seems_locked_out ? 1 : 0);
    }
  }
  file.Write("over_risk", {"world", "arm"}, over_risk);
  file.Write("locked_out", {"world", "arm"}, locked_out);
  file.Write("seeds_over_risk", {"world", "arm"}, seeds_over_risk);
  file.Write("poor_return", {"world", "arm"}, poor_return);
}

// The stored facts of each world, or none if the file was cut or reshaped, so that they are redone.
std::vector<WorldFacts> ReadFacts(const Hdf5File& file, const StoredAxes& axes,
                                  const Experiment& experiment) {
  bool are_intact = axes.AreWhole();
  const auto read = [&](const std::string& name, const Hdf5File::Axes& over) {
    are_intact = are_intact && axes.CanRead(name, over);
    return are_intact ? axes.Read(name, over) : std::vector<double>();
  };
  const std::vector<double> states = read("world_tiles", {"world"});
  const std::vector<double> has_goal = read("world_has_goal", {"world"});
  const std::vector<double> least_risk = read("world_least_risk", {"world"});
  const std::vector<double> best_return = read("world_best_return", {"world"});
  const std::vector<double> at_risk = read("best_return_at_risk", {"world", "arm"});
  const std::vector<double> risk = read("risk", {"world", "arm"});
  const auto has_gaps = [](const std::vector<double>& values) {
    return std::ranges::any_of(values, [](double value) { return std::isnan(value); });
  };
  if (!are_intact || has_gaps(states) || has_gaps(risk)) return {};
  const size_t worlds = experiment.worlds.size();
  const size_t arms = experiment.arms.size();
  const auto row = [&](const std::vector<double>& values, size_t world) {
    return std::vector(&values[world * arms], &values[world * arms] + arms);
  };
  const bool has_yardsticks =
      !file.HasAttribute("has_yardsticks") || file.Attribute<int64_t>("has_yardsticks") != 0;
  std::vector<WorldFacts> all;
  for (size_t world = 0; world < worlds; ++world) {
    all.push_back({static_cast<uint64_t>(states[world]), has_goal[world] != 0, least_risk[world],
                   best_return[world], row(risk, world), row(at_risk, world), has_yardsticks});
  }
  return all;
}

template <typename Value>
void WriteMetric(Hdf5File& file, const Results& results, const MetricInfo& info, Value missing) {
  const size_t length = LengthOf(info, results.experiment);
  std::vector<Value> values(results.records.size() * length, missing);
  for (size_t run = 0; run < results.records.size(); ++run) {
    if (!results.IsDone(run)) continue;
    std::ranges::transform(
        results.records[run][info.metric], &values[run * length],
        [&](double value) { return std::isnan(value) ? missing : static_cast<Value>(value); });
  }
  const std::string name(info.name);
  file.Write(name, AxesOfMetric(info), values);
  file.SetAttribute(name, "long_name", std::string(info.description));
  // _FillValue makes xarray show missing counts as NaN, but as floats, so set it only if needed.
  if (info.is_count && std::ranges::count(values, missing) > 0) {
    file.SetAttribute(name, "_FillValue", missing);
  }
}

void ReadMetric(const StoredAxes& axes, const MetricInfo& info, Results& results) {
  const size_t length = LengthOf(info, results.experiment);
  std::vector<double> values = axes.Read(std::string(info.name), AxesOfMetric(info));
  if (info.is_count) {
    std::ranges::replace(values, double{kMissingCount}, std::numeric_limits<double>::quiet_NaN());
  }
  for (size_t run = 0; run < results.records.size(); ++run) {
    if (!results.IsDone(run)) continue;
    std::copy_n(&values[run * length], length, results.records[run][info.metric].begin());
  }
}

// The variables that methods have recorded. The attribute `recorded` lists them.
void WriteRecorded(Hdf5File& file, const Results& results) {
  const size_t length = results.experiment.iterations;
  std::set<std::string> names;
  for (const RunRecord& record : results.records) {
    for (const auto& [name, unused] : record.recorded) names.insert(name);
  }
  file.SetAttribute("/", "recorded", fmt::to_string(fmt::join(names, " ")));
  for (const std::string& name : names) {
    std::vector<double> values(results.records.size() * length,
                               std::numeric_limits<double>::quiet_NaN());
    for (size_t run = 0; run < results.records.size(); ++run) {
      const auto found = results.records[run].recorded.find(name);
      if (found == results.records[run].recorded.end()) continue;
      std::copy_n(found->second.begin(), std::min(length, found->second.size()),
                  &values[run * length]);
    }
    file.Write(name, {"world", "arm", "seed", "iteration"}, values);
  }
}

void ReadRecorded(const Hdf5File& file, const StoredAxes& axes, Results& results) {
  if (!file.HasAttribute("recorded")) return;
  const size_t length = results.experiment.iterations;
  const auto names = file.Attribute<std::string>("recorded");
  for (const std::string_view listed : Split(names, " ")) {
    const std::string name(listed);
    if (name.empty() || !file.Has(name)) continue;
    const std::vector<double> values = axes.Read(name, {"world", "arm", "seed", "iteration"});
    for (size_t run = 0; run < results.records.size(); ++run) {
      if (!results.IsDone(run)) continue;
      const auto own = std::span(values).subspan(run * length, length);
      results.records[run].recorded[name].assign(own.begin(), own.end());
    }
  }
}

// What the runs have learned lies end to end in one dataset, so that a checkpoint writes it at
// once.
void WriteLearned(Hdf5File& file, const Results& results) {
  if (!results.provenance.keeps_learned) return;
  std::string data;
  std::vector<int64_t> starts;
  std::vector<int64_t> sizes;
  for (const RunRecord& record : results.records) {
    starts.push_back(std::ssize(data));
    sizes.push_back(std::ssize(record.learned));
    data += record.learned;
  }
  file.SetAttribute("/", "keep", std::string("learned"));
  file.AddGroup("learned");
  file.WriteBytes("learned/data", data);
  file.Write("learned/start", {"world", "arm", "seed"}, starts);
  file.Write("learned/size", {"world", "arm", "seed"}, sizes);
}

void ReadLearned(const Hdf5File& file, const StoredAxes& axes, Results& results) {
  if (!file.Has("learned")) return;
  results.provenance.keeps_learned = true;
  const std::string data = file.ReadBytes("learned/data");
  const std::vector<double> starts = axes.Read("learned/start", {"world", "arm", "seed"});
  const std::vector<double> sizes = axes.Read("learned/size", {"world", "arm", "seed"});
  for (size_t run = 0; run < results.records.size(); ++run) {
    if (!results.IsDone(run)) continue;
    if (!(starts[run] >= 0 && sizes[run] >= 0 &&
          starts[run] + sizes[run] <= static_cast<double>(data.size()))) {
      throw InputError("learned/start and learned/size point outside learned/data");
    }
    results.records[run].learned =
        data.substr(static_cast<size_t>(starts[run]), static_cast<size_t>(sizes[run]));
  }
}

// The metrics that the file says it has. Any other dataset may be the user's own.
std::string LayoutOf(const Hdf5File& file) {
  const auto version = file.Attribute<int64_t>("format_version");
  return version < 3 ? JournalLayoutOfFormat(version) : file.Attribute<std::string>("metrics");
}

Results Decode(const Hdf5File& file, const std::filesystem::path& path) {
  if (!file.HasAttribute("format_version")) {
    throw InputError("this HDF5 file is not a shieldsmith results file: it has no format_version");
  }
  const auto version = file.Attribute<int64_t>("format_version");
  if (version < 1 || version > kFormatVersion) {
    throw InputError(fmt::format("it has format version {}, but this program reads 1 to {}{}",
                                 version, kFormatVersion,
                                 version > kFormatVersion ? "; use a newer shieldsmith" : ""));
  }
  const auto experiment_json = file.Attribute<std::string>("experiment");
  Results results(Experiment::FromJson(experiment_json),
                  Shard::Parse(file.Attribute<std::string>("shard")));
  results.provenance = {
      file.Attribute<std::string>("program_version"), file.Attribute<std::string>("backend"),
      file.Attribute<std::string>("processor"), file.Attribute<double>("wall_seconds"),
      static_cast<uint64_t>(file.Attribute<int64_t>("peak_memory_bytes"))};
  results.provenance.revision =
      file.HasAttribute("revision") ? file.Attribute<int64_t>("revision") : 0;
  if (version > 3) {
    const auto warnings = file.Attribute<std::string>("warnings");
    for (const std::string_view line : Split(warnings, "\n")) {
      if (!line.empty()) results.provenance.warnings.emplace(line);
    }
  }
  // A file counts as of a later revision if that revision's correction touched none of its arms.
  const auto has_budget = [](const Arm& arm) { return ArmParts(arm.settings).has_budget; };
  if (results.provenance.revision == 1 &&
      std::ranges::none_of(results.experiment.arms, has_budget)) {
    results.provenance.revision = 2;  // revision 2 corrected only budget shields
  }
  const auto has_threshold_on_counts = [](const Arm& arm) {
    return arm.settings.Get("model") == "counts" && arm.settings.Get("shield") == "threshold";
  };
  if (results.provenance.revision == 2 &&
      std::ranges::none_of(results.experiment.arms, has_threshold_on_counts)) {
    results.provenance.revision = 3;  // revision 3 corrected only thresholds on counts
  }
  const auto has_planner = [](const Arm& arm) { return arm.settings.Get("agent") == "planner"; };
  if (results.provenance.revision == 3 &&
      std::ranges::none_of(results.experiment.arms, has_planner)) {
    results.provenance.revision = 4;  // revision 4 corrected only the planner
  }
  const StoredAxes axes(file, results.experiment);
  if (version > 1) results.facts = ReadFacts(file, axes, results.experiment);
  const size_t runs = results.records.size();
  const std::vector<double> done = axes.Read("done", {"world", "arm", "seed"});
  for (size_t run = 0; run < runs; ++run) {
    if (done[run] == 1) results.Add(RunRecord::Unknown(run, results.experiment.iterations));
  }
  const std::string layout = LayoutOf(file);
  for (const MetricInfo& info : AllMetrics()) {
    if (IsInLayout(info, layout)) ReadMetric(axes, info, results);
  }
  ReadRecorded(file, axes, results);
  if (file.HasAttribute("keep")) ReadLearned(file, axes, results);
  ReadJournal(path, experiment_json, layout, results);
  return axes.WithoutWhatWasCut(std::move(results));
}

}  // namespace

std::string EncodeResults(const Results& results, const std::filesystem::path& succeeds) {
  Hdf5File file;
  const Provenance& provenance = results.provenance;
  file.SetAttribute("/", "format_version", kFormatVersion);
  file.SetAttribute("/", "experiment", results.experiment.ToJson());
  file.SetAttribute("/", "metrics", JournalLayout());
  file.SetAttribute("/", "shard", results.shard.ToString());
  file.SetAttribute("/", "program_version", provenance.version);
  file.SetAttribute("/", "revision", provenance.revision);
  file.SetAttribute("/", "warnings", fmt::to_string(fmt::join(provenance.warnings, "\n")));
  file.SetAttribute("/", "backend", provenance.backend);
  file.SetAttribute("/", "processor", provenance.processor);
  file.SetAttribute("/", "wall_seconds", provenance.wall_seconds);
  file.SetAttribute("/", "peak_memory_bytes", static_cast<int64_t>(provenance.peak_memory_bytes));

  WriteAxes(file, results.experiment);
  const std::vector<WorldFacts> facts = results.Facts();
  WriteFacts(file, facts);
  WriteVerdicts(file, results, facts);
  std::vector<int8_t> done(results.records.size());
  for (size_t run = 0; run < done.size(); ++run) done[run] = results.IsDone(run) ? 1 : 0;
  file.Write("done", {"world", "arm", "seed"}, done);
  for (const MetricInfo& info : AllMetrics()) {
    if (info.is_count) {
      WriteMetric(file, results, info, kMissingCount);
    } else {
      WriteMetric(file, results, info, std::numeric_limits<double>::quiet_NaN());
    }
  }
  WriteRecorded(file, results);
  WriteLearned(file, results);
  try {
    if (!succeeds.empty()) file.KeepAdditionsOf(succeeds);
  } catch (const Hdf5Error& error) {
    throw InputError(
        {succeeds.string()},
        fmt::format("what was added to this file cannot be kept: {}. Go on with a plain "
                    "copy, which `merge --allow-missing` makes",
                    error.what()));
  }
  return file.Bytes();
}

Results ReadResults(const std::filesystem::path& path) {
  Results results = ReadResultsAsStored(path);
  if (results.facts.empty() || !results.facts.front().has_yardsticks) {
    try {
      results.facts = WithOrigin({path.string()},
                                 [&] { return Survey(Study(results.experiment), results.facts); });
    } catch (const std::bad_alloc&) {
      if (results.facts.empty()) throw;  // with stored facts, the runs are readable anyway
    }
  }
  return results;
}

Results ReadResultsAsStored(const std::filesystem::path& path) {
  return WithOrigin({path.string()}, [&] {
    std::error_code ignored;
    if (!std::filesystem::is_regular_file(path, ignored)) throw InputError("no such file");
    try {
      return Decode(Hdf5File(path), path);
    } catch (const Hdf5Error& error) {
      throw InputError(fmt::format(
          "not a whole shieldsmith results file, such as the .h5 that `sweep` writes ({})",
          error.what()));
    }
  });
}

}  // namespace shieldsmith
