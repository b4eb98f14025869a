#include "engine/base/machine.h"

#include <sys/resource.h>
#include <unistd.h>

#include <algorithm>
#include <filesystem>
#include <fstream>

#include "engine/base/cgroup.h"
#include "engine/base/text.h"

namespace shieldsmith {
namespace {

// The rest of the first line that starts with `prefix`.
std::string LineAfter(const std::filesystem::path& path, std::string_view prefix) {
  std::ifstream file(path);
  for (std::string line; std::getline(file, line);) {
    if (line.starts_with(prefix)) return line.substr(prefix.size());
  }
  return "";
}

uint64_t StatusBytes(std::string_view field) {
  const std::string line = LineAfter("/proc/self/status", field);
  return ParseCount(line.substr(0, line.find("kB"))).value_or(0) * 1024;
}

}  // namespace

const char* Version() { return SHIELDSMITH_VERSION; }

std::string ProcessorName() {
  const std::string line = LineAfter("/proc/cpuinfo", "model name");
  return line.empty() ? "unknown" : std::string(Trim(line.substr(line.find(':') + 1)));
}

uint64_t PeakMemoryBytes() {
  return StatusBytes("VmHWM:");  // getrusage would also count the process that started this one
}

uint64_t UsableMemoryBytes() {
  const uint64_t physical = static_cast<uint64_t>(sysconf(_SC_PHYS_PAGES)) * sysconf(_SC_PAGESIZE);
  return std::min({physical, ReadCgroupLimits().memory_bytes, FreeAddressBytes()});
}

uint64_t DefaultMemoryBudget() { return UsableMemoryBytes() / 4 * 3; }

uint64_t FreeAddressBytes() {
  const auto left_of = [](auto resource, std::string_view used) -> uint64_t {
    rlimit limit{};
    if (getrlimit(resource, &limit) != 0 || limit.rlim_cur == RLIM_INFINITY) return UINT64_MAX;
    return limit.rlim_cur - std::min<uint64_t>(limit.rlim_cur, StatusBytes(used));
  };
  return std::min(left_of(RLIMIT_AS, "VmSize:"), left_of(RLIMIT_DATA, "VmData:"));
}

}  // namespace shieldsmith
