#include "engine/base/machine.h"

#include <sys/resource.h>
#include <unistd.h>

#include <algorithm>
#include <filesystem>
#include <fstream>
#include <string>
#include <vector>

#include "engine/base/text.h"

namespace shieldsmith {
namespace {

std::vector<std::string> KernelFileLines(const std::filesystem::path& path) {
  std::vector<std::string> lines;
  std::ifstream file(path);
  for (std::string line; std::getline(file, line);) lines.push_back(line);
  return lines;
}

// The rest of the first line that starts with `prefix`.
std::string LineAfter(const std::filesystem::path& path, std::string_view prefix) {
  for (const std::string& line : KernelFileLines(path)) {
    if (line.starts_with(prefix)) return line.substr(prefix.size());
  }
  return "";
}

uint64_t StatusBytes(std::string_view field) {
  const std::string line = LineAfter("/proc/self/status", field);
  return ParseCount(line.substr(0, line.find("kB"))).value_or(0) * 1024;
}

// A number in a cgroup file. Nothing if the file is missing or says "max" or "-1": no limit.
std::optional<uint64_t> CountInFile(const std::filesystem::path& path, int word_index = 0) {
  std::ifstream file(path);
  std::string word;
  for (int i = 0; i <= word_index; ++i) file >> word;
  return file ? ParseCount(word) : std::nullopt;
}

void TightenByGroup(const std::filesystem::path& group, CgroupLimits& limits) {
  for (const char* name : {"memory.max", "memory.limit_in_bytes"}) {
    limits.memory_bytes =
        std::min(limits.memory_bytes, CountInFile(group / name).value_or(UINT64_MAX));
  }
  const auto by_quota = [&](std::optional<uint64_t> quota, std::optional<uint64_t> period) {
    if (!quota || !period || *quota == 0 || *period == 0) return;
    limits.processors = std::min(limits.processors, (*quota - 1) / *period + 1);
  };
  by_quota(CountInFile(group / "cpu.max"), CountInFile(group / "cpu.max", 1));
  by_quota(CountInFile(group / "cpu.cfs_quota_us"), CountInFile(group / "cpu.cfs_period_us"));
}

// This process's group in the hierarchy mounted with `options`. Version 2 lists no controllers.
std::filesystem::path OwnGroup(const std::filesystem::path& root, bool is_version_2,
                               const std::vector<std::string_view>& options) {
  for (const std::string& line : KernelFileLines(root / "proc/self/cgroup")) {
    const std::vector<std::string_view> fields = Split(line, ":");  // number, controllers, path
    if (fields.size() < 3) continue;
    if (is_version_2 ? fields[1].empty()
                     : std::ranges::count(options, Split(fields[1], ",")[0]) > 0) {
      return line.substr(fields[0].size() + fields[1].size() + 2);
    }
  }
  return {};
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

CgroupLimits ReadCgroupLimits(const std::filesystem::path& root) {
  CgroupLimits limits;
  for (const std::string& line : KernelFileLines(root / "proc/self/mountinfo")) {
    // A line reads: 36 32 0:33 TOP_GROUP MOUNT_POINT rw,relatime - cgroup cgroup rw,memory
    const std::vector<std::string_view> fields = Split(line, " ");
    if (fields.size() < 10) continue;
    const std::string_view type = fields[fields.size() - 3];
    if (type != "cgroup" && type != "cgroup2") continue;
    std::filesystem::path group = root / std::filesystem::path(fields[4]).relative_path();
    TightenByGroup(group, limits);
    const std::filesystem::path own = OwnGroup(root, type == "cgroup2", Split(fields.back(), ","));
    for (const std::filesystem::path& level : own.lexically_relative(fields[3])) {
      if (level == "..") break;  // our group is outside of what is mounted
      TightenByGroup(group /= level, limits);
    }
  }
  return limits;
}

}  // namespace shieldsmith
