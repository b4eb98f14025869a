#include "engine/store/results_file.h"

#include <fmt/format.h>

#include <algorithm>
#include <limits>
#include <numeric>

#include "engine/store/hdf5_file.h"
#include "engine/store/journal.h"
#include "engine/world/world_file.h"

namespace shieldsmith {
namespace {

constexpr int64_t kMissingCount = -1;

size_t LengthOf(const MetricInfo& info, const Experiment& experiment) {
  return info.IsPerIteration() ? experiment.iterations : 1;
}

void WriteAxes(Hdf5File& file, const Experiment& experiment) {
  std::vector<std::string> worlds;
  std::vector<std::string> texts;
  std::vector<int64_t> tiles;
  for (const WorldSource& world : experiment.worlds) {
    worlds.push_back(world.name);
    texts.push_back(world.text);
    tiles.push_back(static_cast<int64_t>(ParseWorld({world.name, world.text}).TileCount()));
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
  file.Write("sources/world_text", {"world"}, texts);
  file.Write("world_tiles", {"world"}, tiles);
}

template <typename Value>
void WriteMetric(Hdf5File& file, const Results& results, const MetricInfo& info, Value missing) {
  const size_t length = LengthOf(info, results.experiment);
  std::vector<Value> values(results.records.size() * length, missing);
  for (size_t run = 0; run < results.records.size(); ++run) {
    if (results.IsDone(run)) {
      std::ranges::copy(results.records[run][info.metric], &values[run * length]);
    }
  }
  Hdf5File::Axes axes{"world", "arm", "seed"};
  if (info.IsPerIteration()) axes.emplace_back("iteration");
  const std::string name(info.name);
  file.Write(name, axes, values);
  file.SetAttribute(name, "long_name", std::string(info.description));
  // With this xarray shows missing counts as NaN. Without it, whole files keep their integers.
  if (info.is_count && results.DoneCount() < results.records.size()) {
    file.SetAttribute(name, "_FillValue", missing);
  }
}

Results Decode(const Hdf5File& file) {
  if (!file.HasAttribute("format_version")) {
    throw InputError("this HDF5 file is not a shieldsmith results file: it has no format_version");
  }
  if (const auto version = file.Attribute<int64_t>("format_version"); version != kFormatVersion) {
    throw InputError(fmt::format("it has format version {}, but this program reads version {}{}",
                                 version, kFormatVersion,
                                 version > kFormatVersion ? "; use a newer shieldsmith" : ""));
  }
  Results results(Experiment::FromJson(file.Attribute<std::string>("experiment")),
                  Shard::Parse(file.Attribute<std::string>("shard")));
  results.provenance = {
      file.Attribute<std::string>("program_version"), file.Attribute<std::string>("backend"),
      file.Attribute<std::string>("processor"), file.Attribute<double>("wall_seconds"),
      static_cast<uint64_t>(file.Attribute<int64_t>("peak_memory_bytes"))};
  results.provenance.revision =
      file.HasAttribute("revision") ? file.Attribute<int64_t>("revision") : 0;
  const size_t runs = results.records.size();
  const std::vector<double> done = file.Read("done", runs);
  for (size_t run = 0; run < runs; ++run) {
    if (done[run] == 1) results.Add({run, results.experiment.iterations});
  }
  for (const MetricInfo& info : kMetrics) {
    const size_t length = LengthOf(info, results.experiment);
    const std::vector<double> values = file.Read(std::string(info.name), runs * length);
    for (size_t run = 0; run < runs; ++run) {
      if (!results.IsDone(run)) continue;
      std::copy_n(&values[run * length], length, results.records[run][info.metric].begin());
    }
  }
  return results;
}

}  // namespace

std::string EncodeResults(const Results& results, const std::filesystem::path& succeeds) {
  Hdf5File file;
  const Provenance& provenance = results.provenance;
  file.SetAttribute("/", "format_version", kFormatVersion);
  file.SetAttribute("/", "experiment", results.experiment.ToJson());
  file.SetAttribute("/", "shard", results.shard.ToString());
  file.SetAttribute("/", "program_version", provenance.version);
  file.SetAttribute("/", "revision", provenance.revision);
  file.SetAttribute("/", "backend", provenance.backend);
  file.SetAttribute("/", "processor", provenance.processor);
  file.SetAttribute("/", "wall_seconds", provenance.wall_seconds);
  file.SetAttribute("/", "peak_memory_bytes", static_cast<int64_t>(provenance.peak_memory_bytes));

  WriteAxes(file, results.experiment);
  std::vector<int8_t> done(results.records.size());
  for (size_t run = 0; run < done.size(); ++run) done[run] = results.IsDone(run) ? 1 : 0;
  file.Write("done", {"world", "arm", "seed"}, done);
  for (const MetricInfo& info : kMetrics) {
    if (info.is_count) {
      WriteMetric(file, results, info, kMissingCount);
    } else {
      WriteMetric(file, results, info, std::numeric_limits<double>::quiet_NaN());
    }
  }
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
  return WithOrigin({path.string()}, [&] {
    std::error_code ignored;
    if (!std::filesystem::is_regular_file(path, ignored)) throw InputError("no such file");
    try {
      const Hdf5File file(path);
      Results results = Decode(file);
      ReadJournal(path, file.Attribute<std::string>("experiment"), results);
      return results;
    } catch (const Hdf5Error& error) {
      throw InputError(fmt::format("not a whole shieldsmith results file ({})", error.what()));
    }
  });
}

}  // namespace shieldsmith
