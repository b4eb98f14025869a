// Facts about this program and the machine that it runs on.
#pragma once

#include <cstdint>
#include <filesystem>
#include <string>

namespace shieldsmith {

// The limits that a container or a batch job sets through control groups, of version 1 or 2.
struct CgroupLimits {
  uint64_t memory_bytes = UINT64_MAX;
  uint64_t processors = UINT64_MAX;  // the quota of processor time, rounded up
};

// The tightest limits of this process's group and its ancestors. `root` holds proc/ and sys/.
CgroupLimits ReadCgroupLimits(const std::filesystem::path& root = "/");

const char* Version();
std::string ProcessorName();
uint64_t PeakMemoryBytes();

// Physical memory, or the limit that a container, a batch job or ulimit sets if that is lower.
uint64_t UsableMemoryBytes();

// The memory that a sweep may use by default: three quarters of UsableMemoryBytes.
uint64_t DefaultMemoryBudget();

// The address space left under `ulimit -v` and `-d`, which count reserved memory, touched or not.
uint64_t FreeAddressBytes();

}  // namespace shieldsmith
