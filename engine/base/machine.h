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

// Three quarters of that.
uint64_t DefaultMemoryBudget();

// What `ulimit -v` and `ulimit -d` still leave. Memory counts here once it is reserved.
uint64_t FreeAddressBytes();

}  // namespace shieldsmith
