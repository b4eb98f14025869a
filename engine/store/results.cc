#include "engine/store/results.h"

#include <algorithm>
#include <cassert>
#include <utility>

#include "engine/base/text.h"

namespace shieldsmith {
namespace {

void IncludeInList(std::string& list, std::string_view others) {
  for (const std::string_view item : Split(others, ";")) {
    if (item.empty() || std::ranges::count(Split(list, ";"), item) > 0) continue;
    list.append(list.empty() ? "" : "; ").append(item);
  }
}

}  // namespace

void Provenance::Include(const Provenance& other) {
  IncludeInList(version, other.version);
  IncludeInList(backend, other.backend);
  IncludeInList(processor, other.processor);
  wall_seconds += other.wall_seconds;
  peak_memory_bytes = std::max(peak_memory_bytes, other.peak_memory_bytes);
  revision = std::min(revision, other.revision);
  keeps_learned |= other.keeps_learned;
  warnings.insert(other.warnings.begin(), other.warnings.end());
}

void Results::Add(RunRecord record) {
  for (std::string& warning : std::exchange(record.warnings, {})) {
    provenance.warnings.insert(std::move(warning));
  }
  records[record.run] = std::move(record);
}

size_t Results::DoneCount() const {
  return std::ranges::count_if(records, [](const RunRecord& r) { return !r.values.empty(); });
}

std::vector<size_t> Results::MissingRuns() const {
  std::vector<size_t> runs = shard.Runs(experiment);
  std::erase_if(runs, [&](size_t run) { return IsDone(run); });
  return runs;
}

std::vector<const RunRecord*> Results::FinishedRuns(size_t world, size_t arm) const {
  assert(world < experiment.worlds.size() && arm < experiment.arms.size());
  std::vector<const RunRecord*> runs;
  for (size_t seed = 0; seed < experiment.seeds.size(); ++seed) {
    const size_t run = experiment.IndexOf({world, arm, seed});
    if (IsDone(run)) runs.push_back(&records[run]);
  }
  return runs;
}

void Results::Include(Results other) {
  const std::vector<size_t> indices = experiment.IndicesOfRunsIn(other.experiment);
  for (size_t run = 0; run < other.records.size(); ++run) {
    if (!other.IsDone(run)) continue;
    other.records[run].run = indices[run];
    Add(std::move(other.records[run]));
  }
  provenance.Include(other.provenance);
  if (experiment.worlds == other.experiment.worlds && experiment.arms == other.experiment.arms) {
    facts = std::move(other.facts);
  }
}

}  // namespace shieldsmith
