// Writes and reads a results file, in the HDF5 layout of docs/results.md.
#pragma once

#include <filesystem>
#include <string>

#include "engine/store/results.h"

namespace shieldsmith {

inline constexpr int64_t kFormatVersion = 4;

// The bytes of the HDF5 file, with whatever a user has added to the older file at `succeeds`.
std::string EncodeResults(const Results& results, const std::filesystem::path& succeeds = {});

// Reads a results file by its axes, with the runs that have only reached the journal so far.
Results ReadResults(const std::filesystem::path& path);

// Like ReadResults, but does not work out the facts and exact optima that the file may lack.
Results ReadResultsAsStored(const std::filesystem::path& path);

}  // namespace shieldsmith
