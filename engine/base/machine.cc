#include "engine/base/machine.h"

#include <sys/resource.h>
#include <unistd.h>

#include <algorithm>
#include <filesystem>
#include <fstream>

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

}  // namespace

const char* Version() { return SHIELDSMITH_VERSION; }

std::string ProcessorName() {
  const std::string line = LineAfter("/proc/cpuinfo", "model name");
  return line.empty() ? "unknown" : std::string(Trim(line.substr(line.find(':') + 1)));
}

uint64_t PeakMemoryBytes() {
  // getrusage would also count the process that started this one.
  const std::string line = LineAfter("/proc/self/status", "VmHWM:");
  return ParseCount(line.substr(0, line.find("kB"))).value_or(0) * 1024;
}

uint64_t UsableMemoryBytes() {
  uint64_t bytes = static_cast<uint64_t>(sysconf(_SC_PHYS_PAGES)) * sysconf(_SC_PAGESIZE);
  const auto limit_by = [&](const std::filesystem::path& file) {
    bytes = std::min(bytes, ParseCount(LineAfter(file, "")).value_or(bytes));
  };
  limit_by("/sys/fs/cgroup/memory/memory.limit_in_bytes");
  std::filesystem::path group = "/sys/fs/cgroup";
  limit_by(group / "memory.max");
  for (const auto& level : std::filesystem::path(LineAfter("/proc/self/cgroup", "0::/"))) {
    limit_by((group /= level) / "memory.max");
  }
  if (rlimit limit{}; getrlimit(RLIMIT_AS, &limit) == 0) {
    bytes = std::min<uint64_t>(bytes, limit.rlim_cur);
  }
  return bytes;
}

}  // namespace shieldsmith
