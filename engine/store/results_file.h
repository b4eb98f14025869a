// The HDF5 layout of docs/results.md.
#pragma once

#include <filesystem>
#include <string>

#include "engine/store/results.h"

namespace shieldsmith {

inline constexpr int64_t kFormatVersion = 3;

// The bytes of the HDF5 file, with whatever a user has added to the file that it `succeeds`.
std::string EncodeResults(const Results& results, const std::filesystem::path& succeeds = {});

// Reads a results file by its axes, with the runs that have only reached the journal so far.
Results ReadResults(const std::filesystem::path& path);

// The same without working out what the file lacks: in format 1 the facts, and during a sweep their
// yardsticks.
Results ReadResultsAsStored(const std::filesystem::path& path);

}  // namespace shieldsmith
