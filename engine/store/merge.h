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

// Says how much of the file's own share is missing, or is empty if nothing is.
std::string DescribeMissing(const Results& results);

// Names the worlds whose yardsticks a reader has left out, or is empty.
std::string DescribeMissingYardsticks(const Results& results);

// Says that the runs are of revisions that are known to disagree, or is empty.
std::string DescribeMixture(const Results& results);

}  // namespace shieldsmith
