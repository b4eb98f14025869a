#pragma once

#include <filesystem>
#include <span>
#include <string>
#include <vector>

#include "engine/store/results.h"

namespace shieldsmith {

// Joins shards, or sweeps over different worlds, arms or seeds. Throws an InputError that names
// mismatched and overlapping parts, and missing ones too unless `allow_missing` is set. With
// `assume_same_code`, a user's arm may have different digests in the parts.
Results MergeResults(std::span<const std::filesystem::path> paths, bool allow_missing,
                     std::vector<std::string>* warnings = nullptr, bool assume_same_code = false);

// A sentence on how many runs of the file's shard are missing, or empty if none is.
std::string DescribeMissing(const Results& results);

// A sentence on the worlds whose exact optima were too costly to work out on reading, or empty.
std::string DescribeMissingYardsticks(const Results& results);

// A sentence on the finished runs that did not keep what they learned, or empty if all did.
std::string DescribeRunsNotKept(const Results& results);

// A warning if the file mixes runs from before and after a correction to the numbers, or empty.
std::string DescribeMixture(const Results& results);

}  // namespace shieldsmith
