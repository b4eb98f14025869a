// The limits that a container or a batch job sets through control groups, of version 1 or 2.
#pragma once

#include <cstdint>
#include <filesystem>

namespace shieldsmith {

struct CgroupLimits {
  uint64_t memory_bytes = UINT64_MAX;
  uint64_t processors = UINT64_MAX;  // the quota of processor time, rounded up
};

// The tightest limits of this process's group and its ancestors. `root` holds proc/ and sys/.
CgroupLimits ReadCgroupLimits(const std::filesystem::path& root = "/");

}  // namespace shieldsmith
