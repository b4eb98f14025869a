#include "engine/store/merge.h"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <set>
#include <utility>

#include "engine/base/error.h"
#include "engine/store/code_versions.h"
#include "engine/store/results_file.h"

namespace shieldsmith {
namespace {

struct Part {
  std::string name;
  Results results;
};

void CheckSameSweep(const Part& first, const Part& other) {
  const Shard a = first.results.shard;
  const Shard b = other.results.shard;
  if (a.count == 1 || b.count == 1) return;
  if (a.count != b.count || first.results.experiment != other.results.experiment) {
    throw InputError(fmt::format("{} (shard {}) and {} (shard {}) are not parts of one sweep: {}",
                                 first.name, a.ToString(), other.name, b.ToString(),
                                 a.count != b.count ? "they were split in different ways"
                                                    : "their worlds, arms or seeds differ"));
  }
}

void CheckNoOverlap(const std::vector<Part>& parts, const Experiment& whole) {
  std::vector<const Part*> owners(whole.RunCount());
  for (const Part& part : parts) {
    const Experiment& own = part.results.experiment;
    const std::vector<size_t> indices = whole.IndicesOfRunsIn(own);
    for (size_t run = 0; run < own.RunCount(); ++run) {
      if (!part.results.IsDone(run)) continue;
      const Part* earlier = std::exchange(owners[indices[run]], &part);
      if (earlier != nullptr) {
        throw InputError(fmt::format("{} and {} overlap: both have {}", earlier->name, part.name,
                                     own.DescribeRun(run)));
      }
    }
  }
}

std::vector<std::string> DescribeGaps(const std::vector<Part>& parts) {
  std::vector<std::string> gaps;
  std::set<uint64_t> present;
  uint64_t count = 0;
  for (const Part& part : parts) {
    if (const std::string missing = DescribeMissing(part.results); !missing.empty()) {
      gaps.push_back(part.name + " is unfinished: " + missing);
    }
    if (part.results.shard.count == 1) continue;
    count = part.results.shard.count;
    present.insert(part.results.shard.index);
  }
  for (uint64_t index = 0; index < count; ++index) {
    if (!present.contains(index)) {
      gaps.push_back(fmt::format("shard {}/{} is missing", index, count));
    }
  }
  return gaps;
}

void WarnOfRevisions(const std::vector<Part>& parts, std::vector<std::string>& warnings) {
  const auto revision = [](const Part& part) { return part.results.provenance.revision; };
  const auto [oldest, newest] = std::ranges::minmax_element(parts, {}, revision);
  if (revision(*oldest) == kMixedRevisions) {
    warnings.push_back(oldest->name + ": " + DescribeMixture(oldest->results));
  } else if (revision(*oldest) != revision(*newest)) {
    warnings.push_back(fmt::format(
        "{} is from before a correction that changes the numbers on some worlds, and {} from after "
        "it; docs/upgrading.md says which worlds to run again",
        oldest->name, newest->name));
  }
}

// The facts of the merged worlds. Exact optima can take minutes, so those in the parts are reused.
std::vector<WorldFacts> FactsOfWhole(const Experiment& whole, const std::vector<Part>& parts) {
  std::vector<FactsOfPart> known;
  for (const Part& part : parts) {
    const Results& own = part.results;
    const bool is_alike =
        own.experiment.worlds == whole.worlds && own.experiment.arms == whole.arms;
    if (is_alike && !own.facts.empty() && own.facts.front().has_yardsticks) return own.facts;
    known.push_back({&own.experiment, &own.facts});
  }
  const Study study(whole);
  return Survey(study, JoinFacts(study, known));
}

}  // namespace

Results MergeResults(std::span<const std::filesystem::path> paths, bool allow_missing,
                     std::vector<std::string>* warnings, bool assume_same_code) {
  if (paths.empty()) throw InputError("there is nothing to merge");
  std::vector<Part> parts;
  for (const std::filesystem::path& path : paths) {
    parts.push_back({path.string(), ReadResultsAsStored(path)});
  }
  std::vector<Experiment*> experiments;
  experiments.reserve(parts.size());
  for (Part& part : parts) experiments.push_back(&part.results.experiment);
  std::vector<std::string> doubts = UnifyDigests(experiments, assume_same_code);
  Experiment whole = parts.front().results.experiment;
  for (size_t i = 1; i < parts.size(); ++i) {
    whole = Unite(std::move(whole), parts[i].results.experiment,
                  i == 1 ? parts[0].name : "the parts before it", parts[i].name);
    CheckSameSweep(parts[0], parts[i]);
    std::erase_if(whole.shared_settings, [&](const auto& setting) {
      return std::ranges::count(parts[i].results.experiment.shared_settings, setting) == 0;
    });
  }
  CheckNoOverlap(parts, whole);
  WarnOfRevisions(parts, doubts);
  if (warnings != nullptr) std::ranges::move(doubts, std::back_inserter(*warnings));

  std::vector<std::string> gaps = DescribeGaps(parts);
  std::vector<WorldFacts> facts = FactsOfWhole(whole, parts);
  Results merged(std::move(whole));
  for (Part& part : parts) merged.Include(std::move(part.results));
  merged.facts = std::move(facts);
  if (const std::string missing = DescribeMissing(merged); !missing.empty() && !allow_missing) {
    gaps.resize(std::min<size_t>(gaps.size(), 20));
    gaps.emplace_back("pass --allow-missing to merge anyway, and finish with sweep --resume");
    throw InputError(fmt::format("{}\n  {}", missing, fmt::join(gaps, "\n  ")));
  }
  return merged;
}

std::string DescribeMissing(const Results& results) {
  const std::vector<size_t> missing = results.MissingRuns();
  if (missing.empty()) return "";
  return fmt::format("{} of {} runs are missing (the first: {})", missing.size(),
                     missing.size() + results.DoneCount(),
                     results.experiment.DescribeRun(missing.front()));
}

std::string DescribeMissingYardsticks(const Results& results) {
  std::vector<std::string> worlds;
  for (size_t world = 0; world < results.facts.size(); ++world) {
    if (results.facts[world].LacksYardsticks()) {
      worlds.push_back(results.experiment.worlds[world].name);
    }
  }
  if (worlds.empty()) return "";
  return fmt::format(
      "the yardsticks of {} are NaN, as they take too much time or memory to work out here; `sweep "
      "--resume` adds them to the file, if they fit its --memory",
      fmt::join(worlds, ", "));
}

std::string DescribeRunsNotKept(const Results& results) {
  const auto count = std::ranges::count_if(results.records, [](const RunRecord& record) {
    return !record.values.empty() && record.learned.empty();
  });
  if (count == 0) return "";
  return fmt::format(
      "{} stored runs did not keep what they learned, and are not run again for that. load_run "
      "repeats such a run",
      count);
}

std::string DescribeMixture(const Results& results) {
  if (results.provenance.revision != kMixedRevisions) return "";
  return "this file mixes runs from before and after a correction that changes their numbers "
         "(docs/upgrading.md); repeat them all with `sweep OLD.h5 --out NEW.h5`";
}

}  // namespace shieldsmith
