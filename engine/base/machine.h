// Facts about this program and the machine that it runs on.
#pragma once

#include <cstdint>
#include <string>

namespace shieldsmith {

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
