#pragma once

#include <filesystem>
#include <span>
#include <string>

#include "engine/store/results.h"

namespace shieldsmith {

// Joins shards, or sweeps over different worlds, arms or seeds. Throws an InputError that names
// mismatched and overlapping parts, and missing ones too unless `allow_missing` is set.
Results MergeResults(std::span<const std::filesystem::path> paths, bool allow_missing);

// Says how much of the file's own share is missing, or is empty if nothing is.
std::string DescribeMissing(const Results& results);

}  // namespace shieldsmith
