#include "engine/base/machine.h"

#include <fstream>
#include <map>

#include "tests/support.h"

namespace shieldsmith {
namespace {

CgroupLimits LimitsAmong(const std::map<std::string, std::string>& files) {
  const ScratchFolder folder;
  for (const auto& [name, text] : files) {
    std::filesystem::create_directories((folder / name).parent_path());
    std::ofstream(folder / name) << text << '\n';
  }
  return ReadCgroupLimits(folder / "");
}

}  // namespace

TEST(Cgroup, Version1AsSlurmNestsIt) {
  const CgroupLimits limits = LimitsAmong({
      {"proc/self/cgroup", "5:cpu,cpuacct:/jobs/7\n4:memory:/slurm/job_7/step_0\n0::/"},
      {"proc/self/mountinfo",
       "33 32 0:30 / /cg/cpu,cpuacct rw shared:9 - cgroup cgroup rw,cpu,cpuacct\n"
       "36 32 0:33 / /cg/memory rw - cgroup cgroup rw,memory"},
      {"cg/memory/memory.limit_in_bytes", "9223372036854771712"},
      {"cg/memory/slurm/job_7/memory.limit_in_bytes", "5000"},
      {"cg/memory/slurm/job_7/step_0/memory.limit_in_bytes", "9000"},
      {"cg/memory/slurm/job_8/memory.limit_in_bytes", "1"},
      {"cg/cpu,cpuacct/jobs/cpu.cfs_quota_us", "-1"},
      {"cg/cpu,cpuacct/jobs/cpu.cfs_period_us", "100000"},
      {"cg/cpu,cpuacct/jobs/7/cpu.cfs_quota_us", "250000"},
      {"cg/cpu,cpuacct/jobs/7/cpu.cfs_period_us", "100000"},
  });
  EXPECT_EQ(limits.memory_bytes, 5000);
  EXPECT_EQ(limits.processors, 3);
}

TEST(Cgroup, Version2InAContainerThatSeesOnlyItsOwnPart) {
  const CgroupLimits limits = LimitsAmong({
      {"proc/self/cgroup", "0::/pod/a:b/task"},
      {"proc/self/mountinfo", "42 32 0:39 /pod /cg rw - cgroup2 cgroup2 rw"},
      {"cg/memory.max", "max"},
      {"cg/cpu.max", "50000 100000"},
      {"cg/a:b/cpu.max", "max 100000"},
      {"cg/a:b/task/memory.max", "7000"},
  });
  EXPECT_EQ(limits.memory_bytes, 7000);
  EXPECT_EQ(limits.processors, 1);
}

TEST(Cgroup, NoGroupsMeanNoLimits) {
  EXPECT_EQ(LimitsAmong({}).memory_bytes, UINT64_MAX);
  EXPECT_EQ(LimitsAmong({}).processors, UINT64_MAX);
}

}  // namespace shieldsmith
