#include "engine/base/cgroup.h"

#include <algorithm>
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
