#pragma once

#include <cstdint>
#include <set>
#include <string>
#include <vector>

#include "engine/sweep/batching.h"
#include "engine/sweep/experiment.h"
#include "engine/sweep/metrics.h"
#include "engine/sweep/survey.h"

namespace shieldsmith {

// The revision goes up with each correction that changes the numbers of some run. It began at 0.
inline constexpr int64_t kRevision = 4;
inline constexpr int64_t kMixedRevisions = -1;  // older runs are known to differ from newer ones

// What computed the results. If several processes added runs, each text lists their distinct
// values.
struct Provenance {
  std::string version;
  std::string backend;
  std::string processor;
  double wall_seconds = 0;  // summed over all processes that added runs
  uint64_t peak_memory_bytes = 0;
  int64_t revision = kRevision;  // the lowest of any process that added runs

  // What the sweep found wrong with a user's world or part. It qualifies the numbers for good.
  std::set<std::string> warnings{};

  bool keeps_learned = false;  // so a resumed sweep goes on keeping what its runs have learned

  void Include(const Provenance& other);
};

// The content of a results file.
struct Results {
  explicit Results(Experiment setup, Shard part = {})
      : experiment(std::move(setup)), shard(part), records(experiment.RunCount()) {}

  bool IsDone(size_t run) const { return !records[run].values.empty(); }
  size_t DoneCount() const;

  // The runs of this shard that are not done.
  std::vector<size_t> MissingRuns() const;

  // The finished runs of one arm on one world, in the order of their seeds.
  std::vector<const RunRecord*> FinishedRuns(size_t world, size_t arm) const;

  std::vector<WorldFacts> Facts() const {
    return facts.empty() ? Survey(Study(experiment)) : facts;
  }

  void Add(RunRecord record);  // moves its warnings to the provenance

  // Moves in the finished runs of `other`, whose worlds, arms and seeds must be among ours.
  void Include(Results other);

  Experiment experiment;
  Shard shard;
  Provenance provenance;
  std::vector<RunRecord> records;  // by run, and without values until the run is done
  std::vector<WorldFacts> facts;   // by world; if empty, Facts() works them out
};

}  // namespace shieldsmith
